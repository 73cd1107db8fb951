"""The compiled rules that find tokens and sentences, and each language's word lists."""
