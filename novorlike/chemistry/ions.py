"""Fragment ion types, and which of them each activation method yields."""

from typing import Literal, NamedTuple

from novorlike.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, PROTON, WATER

Activation = Literal["hcd", "cid", "etd", "ethcd"]
ACTIVATIONS: tuple[Activation, ...] = ("hcd", "cid", "etd", "ethcd")


class IonType(NamedTuple):
    """An ion's neutral mass is its residues' mass plus `offset`."""

    name: str
    prefix: bool  # it holds the N-terminus
    offset: float
    charge: int = 1

    def mz(self, residue_mass: float) -> float:
        """The m/z of the ion made of residues with this summed mass."""
        return (residue_mass + self.offset) / self.charge + PROTON

    def charged(self, charge: int) -> "IonType":
        """The same ion at a higher charge."""
        return IonType(self.name + "+" * charge, self.prefix, self.offset, charge)

    def losing(self, name: str, mass: float) -> "IonType":
        """The same ion after a neutral loss."""
        return IonType(f"{self.name}-{name}", self.prefix, self.offset - mass, self.charge)


A = IonType("a", True, -CARBON_MONOXIDE)
B = IonType("b", True, 0.0)
C = IonType("c", True, AMMONIA)
Y = IonType("y", False, WATER)
Z = IonType("z", False, WATER - AMMONIA + HYDROGEN)

# Features are laid out by position in these tuples: the two main series, their 2+ forms, then
# the minor ions.
COLLISION_IONS = (
    *(Y, B, Y.charged(2), B.charged(2), A),
    *(Y.losing("H2O", WATER), Y.losing("NH3", AMMONIA)),
    *(B.losing("H2O", WATER), B.losing("NH3", AMMONIA)),
    *(Y.charged(3), Y.losing("H2O", WATER).charged(2), B.losing("H2O", WATER).charged(2)),
)
ELECTRON_IONS = (
    *(Z, C, Z.charged(2), C.charged(2), IonType("a+H", True, HYDROGEN - CARBON_MONOXIDE)),
    *(IonType("z+H", False, Z.offset + HYDROGEN), Y, C.losing("H", HYDROGEN), B),
    *(Z.charged(3), Y.charged(2), B.charged(2)),
)


def ion_types(activation: Activation) -> tuple[IonType, ...]:
    """The ions looked for after an activation method."""
    return ELECTRON_IONS if activation in ("etd", "ethcd") else COLLISION_IONS
