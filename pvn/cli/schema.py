"""pvn schema"""

import json

from pvn.case.reference import json_schema, markdown_table
from pvn.cli import COMMANDS
from pvn.cli.arguments import Parser


def main(words: list[str]) -> int:
    parser = Parser("schema", COMMANDS["schema"])
    parser.add_argument("--markdown", action="store_true", help="print a table of the keys instead")
    print(markdown_table() if parser.parse_args(words).markdown else json.dumps(json_schema(), indent=2))
    return 0
