"""Tasks built on models: filtering, rescoring, explaining a score and comparing smoothers."""
