import random

import pytest

from novorlike.proteins.records import Protein


@pytest.fixture
def proteins():
    rng = random.Random(1)
    letters = "ACDEFGHIKLMNPQRSTVWYKRAL"
    return [Protein(f"p{n}", "M" + "".join(rng.choices(letters, k=150))) for n in range(12)]
