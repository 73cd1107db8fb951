"""The perceptron sequence model that the tagger and the name recognizer share."""
