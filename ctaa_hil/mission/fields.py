"""The kinds of value that a mission's keys take."""

import math
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from autopilot_bridge.geodesy import LocalFrame, distance_m
from ctaa_hil.mission import places

MAX_DISTANCE_M = 100_000.0
MAX_CORNERS = 200


class Part(BaseModel):
    """The base of every section of a mission or a card: immutable, with no unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _upper(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.upper(): item for key, item in value.items()}
    return value.strip().upper() if isinstance(value, str) else value


def _latitude(value: Any) -> Any:
    is_longitude = False
    with suppress(TypeError, ValueError):
        is_longitude = 90 < abs(float(value)) <= 180
    if is_longitude:
        raise ValueError("no latitude is over 90. Are lat and lon swapped? Change them over")
    return value


def _plain_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, bool | int | float | str | None):
        raise ValueError("give one number, word, true or false")
    return number_or_text(value)


def number_or_text(value: Any) -> Any:
    """A file holds only text, so whatever reads as a number, true or false is taken as one."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := kind(value)):
                return number
    return {"true": True, "false": False}.get(value.strip().lower(), value)


class Place(Part):
    lat: Annotated[float, BeforeValidator(_latitude)] = Field(ge=-85, le=85)
    lon: float = Field(ge=-180, le=180)


def _to_local(value: Any, info: ValidationInfo) -> Any:
    frame: LocalFrame | None = (info.context or {}).get("frame")
    if isinstance(value, dict) and frame:
        place = Place.model_validate(value)
        typed, origin = (place.lat, place.lon), (frame.lat_deg, frame.lon_deg)
        if distance_m(typed, origin) > 2 * MAX_DISTANCE_M:
            raise ValueError(
                f"{places.degrees_text(typed)} is {places.distance_text(typed, origin)} from the "
                f"origin, {places.degrees_text(origin)}. "
                f"{places.likely_slip(typed, origin) or 'One of them is wrong'}. Mend it"
            )
        return frame.to_local(*typed)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("write a position as [east_m, north_m] or as {lat: ..., lon: ...}")
    meant = None
    with suppress(TypeError, ValueError):  # a value that is not a number is reported later
        meant = frame and places.degrees_in_place_of_metres(
            (float(value[0]), float(value[1])), frame
        )
    if meant:
        raise ValueError(
            "a pair is metres east and north, and this looks like degrees. "
            f"Write {{lat: {meant[0]}, lon: {meant[1]}}}"
        )
    return value


AnyCase, Capitals = BeforeValidator(_lower), BeforeValidator(_upper)
Positive = Annotated[float, Field(ge=1e-6, le=1e6)]
NotNegative = Annotated[float, Field(ge=0, le=1e6)]
Bearing = Annotated[float, Field(ge=-360, le=360)]
Coordinate = Annotated[float, Field(ge=-MAX_DISTANCE_M, le=MAX_DISTANCE_M)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_to_local)]
Points = Annotated[tuple[Point, ...], Field(max_length=MAX_CORNERS)]
Name = Annotated[str, Field(min_length=1, max_length=80, pattern=r"^[^\p{Cc}]+$")]
LawValue = Annotated[bool | int | float | str | None, BeforeValidator(_plain_value)]
LawValueName = Annotated[str, AnyCase, Field(pattern=r"^\w{1,80}$")]
ParameterName = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")]
