"""The products that people have, by the names on their boxes, and the way in for each."""

import re
from typing import NamedTuple

BLUETOOTH, DEXCOM, LIBRE, SITE, FILE = "bluetooth", "dexcom", "libre", "site", "file"
COMMANDS = {
    DEXCOM: "follow dexcom --user NAME --region us|japan|other",
    LIBRE: "follow libre --user EMAIL",
    SITE: "follow nightscout URL",
    FILE: "import FILE",
}
UNOFFICIAL = "This interface is unofficial, may stop working at any time, and has been run only against a stand-in."

_SHARE = (
    "Its readings come through Dexcom Share. In the wearer's Dexcom app, turn Share on and invite at least one "
    "follower. Then sign in with the wearer's own account."
)
_LINK_UP = (
    "Its readings come through LibreLinkUp. In the wearer's Libre app, invite a follower, and accept in the "
    "LibreLinkUp app. Then sign in with that follower's account."
)
_BRANDS = {"dexcom", "libre", "chek", "contour", "polar", "medtronic", "eversense", "garmin", "fitbit"}
_METER = "Close its phone app, put the meter in pairing mode, and scan."
_POLAR = "Switch it on in heart-rate mode, close its phone app, and scan."
_PHONE = "and give the address http://your-phone:17580, with its secret if it has one."
_CLOSED = "It encrypts its readings. Let a phone app upload them to a Nightscout site, and follow that."


class Product(NamedTuple):
    name: str
    way: str
    advice: str


def _all(way: str, advice: str, *names: str) -> list[Product]:
    return [Product(name, way, advice) for name in names]


PRODUCTS = (
    *_all(DEXCOM, _SHARE, "Dexcom G7", "Dexcom G6", "Dexcom ONE+", "Dexcom G5"),
    *_all(
        LIBRE, _LINK_UP, "FreeStyle Libre 3", "FreeStyle Libre 3 Plus", "FreeStyle Libre 2", "FreeStyle Libre 2 Plus"
    ),
    *_all(
        BLUETOOTH,
        "Close its phone app and scan. Have its passkey at hand.",
        "Accu-Chek SmartGuide",
        "Another Bluetooth CGM",
    ),
    *_all(BLUETOOTH, _METER, "Accu-Chek Guide", "Accu-Chek Instant", "Contour Next One", "Another Bluetooth meter"),
    *_all(BLUETOOTH, _POLAR, "Polar Verity Sense", "Polar OH1"),
    *_all(BLUETOOTH, "Put it on, so that it wakes, and scan.", "Polar H10", "Another heart-rate strap or thermometer"),
    Product(
        "xBridge2 with a Dexcom G4", BLUETOOTH, "Switch the bridge on and scan. Have the transmitter's id at hand."
    ),
    Product("Home-built armband or sensor", BLUETOOTH, "Switch it on and scan. It must use the open profile."),
    Product("Nightscout", SITE, "Give the site's address, and a token with the role readable or the API secret."),
    Product("xDrip+", SITE, f"In xDrip+, turn on Open Web Service, {_PHONE}"),
    Product("Juggluco", SITE, f"In Juggluco, open its web server to the network, {_PHONE}"),
    *_all(SITE, _CLOSED, "Medtronic Guardian or Simplera", "Eversense", "AiDEX or LinX", "Sinocare iCan"),
    *_all(
        FILE,
        "It cannot be read live. Export its data from its app, and open that file.",
        "Dexcom Stelo",
        "Abbott Lingo",
    ),
    *_all(
        FILE, "It cannot be read live. Export its data, and open that file.", "Apple Watch", "Fitbit", "Garmin watch"
    ),
)


def find_product(text: str) -> Product | None:
    """Whatever the case and punctuation ("libre3", "accuchek guide"); failing that, the likest of the same brand."""
    words = _words(text)
    whole = (its for its in PRODUCTS if set(words) <= set(_words(its.name)))
    joined = (its for its in PRODUCTS if "".join(words) in "".join(_words(its.name)))
    brand = [its for its in PRODUCTS if _BRANDS.intersection(words, _words(its.name))]
    likest = max(brand, key=lambda its: len(set(words) & set(_words(its.name))), default=None)
    return (next(whole, None) or next(joined, None) or likest) if len("".join(words)) > 1 else None


def _words(text: str) -> list[str]:
    return re.findall("[a-z]+|[0-9]+", text.lower())
