"""The .tg container, compression, URLs, locks and atomic writes."""
