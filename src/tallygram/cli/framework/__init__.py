"""What all commands share: option groups, help, output formats and progress."""
