"""Which addresses may have the very same point."""

import pytest

from vrpmd.flows.geo.addresses.same_place import may_share_a_point

STREETS = ("Elm St", "Oak Ave", "Pine Rd", "Mill Lane", "High St")


@pytest.mark.parametrize(
    "addresses",
    [
        [f"88 Elm St Apt {n}, Millbrook" for n in range(9)],
        [f"{n} Elm St, Millbrook" for n in range(1, 9)],
        ["88 Elm St, NYC", "88 ELM STREET, New York, NY", "88 Elm St, Manhattan"],
        ["88 Elm St, Millbrook", "88 Elm Stret, Millbrook, UT", "2 Oak Ave Millbrook UT 84107"],
        ["88 Elm St, St. Louis", "2 Oak Ave, Saint Louis, Missouri"],
        ["88 Elm St, Holladay, UT 84107", "2 Oak Ave, Millbrook, UT 84107"],
        ["Shoe Shop, 1 Mall Dr", "Book Shop, 2 Ring Rd (north wing)", "Food Court"],
        [f"{name} Hall, North Campus" for name in ("Ash", "Elm", "Fir", "Oak", "Yew", "Pine")],
        ["Rua A, 1 - Centro, Vila Serena - MG", "Rua B, 2, Jardim Sul, Vila Serena"],
        ["1 Elm St, Millbrook", "2 Oak Ave, Gate B, Millbrook", "3 Pine Rd, Millbrook, UT 84107"],
        ["Rua A, 1, 31270-520", "Rua B, 2, 31270-530", "Rua C, 3, 31270-540"],
        ["서울 강남구 테헤란로 152 101동", "서울특별시 강남구 논현로 5"],
        [f"1 {street}, Millbrook" for street in STREETS[:4]],
    ],
)
def test_flats_spellings_corners_malls_and_campuses_may(addresses):
    assert may_share_a_point(addresses)


@pytest.mark.parametrize(
    "addresses",
    [
        ["88 Elm St, Millbrook, UT", "2 Oak Ave, Springfield, UT"],
        ["88 Main St, Millbrook", "2 Main St, Springfield"],
        ["88 Elm St, UT 84107", "2 Oak Ave, UT 84601", "5 Pine Rd, UT 84003"],
        ["Rua A, 1 - Centro, Vila Serena - MG", "Rua B, 2 - Centro, Porto Alto - MG"],
        ["Rua A, 1, Campinas, São Paulo", "Rua B, 2, Santos, São Paulo", "Rua C, 3, Itu, São Paulo"],
        ["서울 강남구 테헤란로 152", "서울 마포구 양화로 45"],
        [f"1 {street}, Millbrook" for street in STREETS],
    ],
)
def test_several_towns_or_a_towns_many_streets_may_not(addresses):
    assert not may_share_a_point(addresses)
