"""`tallygram demo`."""

import time

import tallygram as tg
from tallygram.cli._app import command, new_app

app = new_app("")


@command(app, "demo", "demo")
def demo() -> None:
    """Train a model on the Python manual's text, and show what it can do."""
    from pydoc_data.topics import topics

    # Topics quote each other, so paragraphs are made distinct before some are held out.
    paragraphs = (" ".join(part.split()) for text in topics.values() for part in text.split("\n\n"))
    prose = [text for text in dict.fromkeys(paragraphs) if text[:1].isupper() and text[-1] == "."]
    held_out = prose[::10]
    started = time.perf_counter()
    corpus = tg.Corpus.from_texts(text for number, text in enumerate(prose) if number % 10)
    models = [tg.lm.train(corpus, order) for order in (1, 2, 3)]
    elapsed = time.perf_counter() - started
    print(
        f"Trained three Kneser-Ney models on {corpus.n_tokens:,} tokens of the Python manual "
        f"in {1000 * elapsed:.0f} ms."
    )

    results = [model.evaluate(held_out) for model in models]
    print(f"\nHeld-out perplexity on {results[0].tokens:,} tokens (lower is better):")
    print(tg.Table(order=[1, 2, 3], perplexity=[result.perplexity for result in results]))

    model = models[-1]
    for context in ("If the", "The return value"):
        print(f'\nPredictions after "{context}":')
        print(model.predict(context, top=3))

    print("\nGenerated text:")
    print(model.generate(sentences=3, max_tokens=40, seed=1, temperature=0.8))

    print("\nNow on your own text:")
    print("  tallygram lm train my-texts/ -o model.tg --order 3")
    print("  tallygram lm score model.tg sentences.txt --lines")
