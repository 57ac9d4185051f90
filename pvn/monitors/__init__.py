"""Plug-ins of the time loop: series, snapshots, health, progress and stop requests. They import no integrator."""
