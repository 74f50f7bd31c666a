"""What is under test, in words."""


def heated_part(unit_name: str) -> str:
    """Whose temperature is meant. A cell's is found for its junction, and a module's is read."""
    return "junction" if unit_name == "cell" else unit_name
