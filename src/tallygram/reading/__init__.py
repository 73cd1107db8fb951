"""From files, folders and pipes to documents."""
