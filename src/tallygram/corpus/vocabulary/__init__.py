"""Words and their ids, and the terms that an analysis folds them into."""
