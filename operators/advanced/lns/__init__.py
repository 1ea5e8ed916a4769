"""Large neighbourhoods: ruin and recreate, and repacking."""
