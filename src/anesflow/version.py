"""Apart from the package's public functions, which lead to every layer."""

__version__ = "0.3.0"


def installed_versions(*libraries: str) -> dict[str, str]:
    """Our own version, and that of each of these libraries that is installed."""
    from importlib.metadata import distributions

    found = {name: d.version for name in libraries for d in distributions(name=name)}
    return {"anesflow": __version__} | found
