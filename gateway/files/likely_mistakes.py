from domain.mistakes import likely_mistakes  # noqa: F401
