"""The table of document formats, and the readers of archives, subtitles and corpora."""
