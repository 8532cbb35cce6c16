"""What every stage needs: errors, signals, paths, and safe files and text."""
