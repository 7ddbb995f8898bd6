"""The words that head the columns of site files, in the main European languages and Turkish."""

import re
from difflib import get_close_matches
from functools import lru_cache

from planner.inputs.tables import Heading
from planner.inputs.tables.headings import words_of


def _any(names: str) -> str:
    """A pattern for any of these names, spelled as the key of a heading is."""
    return f"(?:{'|'.join(''.join(words_of(name)) for name in names.split())})"


_GEO = _any(
    "geo geogr geografische geographische geograficzna geog zeměpisná zemepisná földrajzi coğrafi γεωγραφικό "
    "географическая"
)
_OF = (
    "(?:gps|gnss|node|sensor|station|site|point|pos|position|coords?|coordinates?|koordinaten?|koordinati?|coordenada"
    f"|coordonnee|coordinata|wspolrzedna|loc|location|utm|local|grid|map|wgs(?:84)?|etrs(?:89)?|nad83|{_GEO})*"
)
_THING = (
    "(?:node|sensor|station|mote|device|location|site|point|pt|pnt|physical|waypoint|pole|mount|logger|gateway|user"
    "|punkt|punto|ponto|punt|nokta|knoten|noeud|nodo|capteur|sensore|istasyon|dugum)"
)
_LAT = _any(
    "lat latitud latitude latitudine breite breitengrad breedte breedtegraad breddgrad breddegrad leveysaste "
    "szerokość šířka širina szélesség platuma enlem πλάτος широта ширина 纬度 緯度"
)
_LON = _any(
    "lon long lng longitud longitude longitudine länge laenge längengrad laengengrad lengte lengtegraad "
    "längdgrad "
    "lengdegrad pituusaste długość délka dĺžka dužina hosszúság ilguma boylam μήκος долгота довгота "
    "дължина 经度 経度"
)
_EAST = _any(
    "easting eastings east rechtswert rechts ostwert ost est este leste oost öst itä doğu sağa "
    "sağadeğer wschód"
)
_NORTH = _any(
    "northing northings north hochwert hoch nordwert nord norte noord norr pohjoinen kuzey yukarı "
    "yukarıdeğer północ"
)
_ALTITUDE = _any(
    "altitude alt elevation elev ele altitud altitudine höhe hoehe hoogte höjd quota cota wysokość "
    "rakım yükseklik kot высота"
)
_UNIT = _any("unit units uom einheit unité unités unidad unidade unità eenheid enhet jednostka birim")
_SIDE = "(?:north|south|east|west|[nsew])"

# Patterns for a heading's key, the surest first.
_FIELDS = {
    "id": (
        "id",
        "(?:node|mote|sensor)(?:id|identifier)",
        f"identifier|identifiant|identificador|kimlik|featureid|{_THING}(?:id|identifier)|id{_THING}",
    ),
    "lat": (_LAT, f"(?:decimal)?{_OF}{_LAT}{_OF}(?:{_SIDE}|y)?", f"{_OF}{_LAT}(?:i|e[5-7])"),
    "lon": (_LON, f"(?:decimal)?{_OF}{_LON}{_OF}(?:{_SIDE}|x)?", f"{_OF}{_LON}(?:i|e[5-7])"),
    "x": ("xm?", f"{_OF}(?:x|[xy]?{_EAST}[xy]?){_OF}", f"{_OF}e"),
    "y": ("ym?", f"{_OF}(?:y|[xy]?{_NORTH}[xy]?){_OF}", f"{_OF}n"),
    "z": ("zm?", f"{_OF}z{_OF}"),
    "latlon": (f"{_OF}{_LAT}(?:and)?{_LON}",),
    "lonlat": (f"{_OF}{_LON}(?:and)?{_LAT}",),
    "xy": (f"{_OF}xyz?{_OF}",),
    "position": (
        "(?:gps|geo)?"
        + _any(
            "position pos coordinate coordinates coord coords koordinaten coordonnées coordenadas "
            "coördinaten posizione posición współrzędne konum koordinat koordinatlar"
        )
        + "(?:gps)?",
        "gps|utm|wkt|(?:the|wkt|wkb)?geom(?:etry)?|geopoint(?:2d)?|point|(?:gps|geo)?location|geometrycoordinates",
    ),
    "altitude": (f"{_OF}{_ALTITUDE}(?:masl|asl|amsl|msl)?",),
    "height": ("height",),
    "antenna_height": (
        "(?:antenna|ant|mast|pole|mount|mounting)(?:height|ht)(?:agl|aboveground)?m?|mastm?"
        "|(?:height)?(?:agl|aboveground)m?|(?:antennen|mast)hoe?he",
    ),
    "range": (
        "range(?:m|value)?",
        "(?:radio|tx|rf|transmi(?:t|ssion|tting)|comms?|communication|max|maximum|link|node)+(?:range|radius)",
        _any(
            "reach radius reichweite portée alcance portata bereik räckvidd rekkevidde zasięg dosah "
            "menzil дальность"
        ),
    ),
    "role": ("(?:node)?role|rolle|rol|ruolo|rola|роль",),
    "device": ("device", "(?:device|mote)(?:type|model|profile)"),
    "eui64": ("(?:dev)?eui(?:64)?",),
    "table_size": ("tablesize|maxneighbou?rs",),
    "tx_power": ("(?:(?:tx|transmit)(?:power|pwr)|sendeleistung)w?",),
    # These say how the numbers in other columns are meant.
    "unit": (f"(?:{_OF}|xyz?|length|linear|distance){_UNIT}(?:ofmeasure)?",),
    "crs": (f"{_OF}(?:crs|srs|srid|epsg|wkid|projection|coordinatesystem|spatialreference)(?:code|id)?",),
    "zone": (
        "utm(?:zone|zona|huso|fuso)(?:no|number)?|(?:zone|zona|huso|fuso)utm",
        f"{_OF}(?:zone|zona|huso|fuso|fuseau|dilim)(?:no|number)?",
    ),
    "ns": (
        f"{_OF}(?:{_LAT}(?:ref|dir|direction|ns|hem|hemi|hemisphere)|ns|northsouth|hemi|hemisphere|hemisferio)",
    ),
    "ew": (
        f"{_OF}(?:{_LON}(?:ref|dir|direction|ew|hem|hemi|hemisphere)|ew|we|eastwest|hemi|hemisphere|hemisferio)",
    ),
}
# Headings that may mean something else, so their cells decide.
_HINTS = {
    "some lat": (".+lat(?:itude)?", "latitude.+"),
    "some lon": (".+(?:lon|lng|long|longitude)", "longitude.+"),
    "name": (
        f"{_THING}?name|"
        + _any("nom nombre nome naam namn navn nimi nazwa název név nume ad adı isim όνομα имя название"),
        f"{_THING}|label|tag|code|{_THING}(?:no|nr|number|nummer|code|label|adi)|bezeichnung|longname",
        "no|nr|num|number|numero|nummer|serial|serialnumber|title|p",
    ),
    "mac": ("(?:dev)?eui(?:64)?|mac|macaddress|ieeeaddress",),
    "other id": (".+id|uid|key",),
    "type": (f"{_THING}?(?:type|kind)|typ|tipo|category|class",),
    "band": ("(?:utm|lat|latitude)?(?:band|zoneletter)",),
    "datum": (f"{_OF}(?:geodetic|horizontal)?datum",),
}
PATTERNS = {field: [re.compile(each) for each in tiers] for field, tiers in (_FIELDS | _HINTS).items()}
FIELDS = tuple(field for field in _FIELDS if field != "height")

SIDES = {
    word: letter
    for letter, words in {
        "N": "n north northern nord norte noord kuzey",
        "S": "s south southern sud sued sur sul zuid syd guney",
        "E": "e east eastern ost est este leste oost dogu",
        "W": "w west western ouest oeste ovest vest bati",
    }.items()
    for word in words.split()
}
_OFTEN_MISSPELLED = ("latitude", "longitude", "altitude", "elevation", "easting", "northing", "coordinates")


@lru_cache(maxsize=4096)
def _respelled(word: str) -> str:
    """`lattitude` and `longtitude`. The first letter must be right, since `altitude` is a word too."""
    if not 6 <= len(word) <= 12 or word in ("attitude", "eating", "nothing", "coordinator"):
        return word
    alike = [each for each in _OFTEN_MISSPELLED if each[0] == word[0] and abs(len(each) - len(word)) < 3]
    return next(iter(get_close_matches(word, alike, 1, 0.82)), word)


def fits(pattern: re.Pattern[str], heading: Heading) -> bool:
    return bool(pattern.fullmatch(heading.key) or pattern.fullmatch("".join(map(_respelled, heading.words))))
