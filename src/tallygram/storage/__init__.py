"""Files that tallygram writes: atomic replacement and the .tg container. Private."""
