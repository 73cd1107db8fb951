"""`tallygram lmplz`. Its flags take lists as lmplz's do, so it parses them itself."""

import typer

from tallygram.cli._app import new_app

app = new_app("")


@app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def lmplz(context: typer.Context) -> None:
    """Stand in for KenLM's lmplz, with its flags."""
    from tallygram.compat._lmplz import lmplz

    lmplz(context.args)
