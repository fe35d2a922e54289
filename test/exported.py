"""Flights as motion-capture systems, GPS loggers and ArduPilot write them."""

import struct
from datetime import datetime, timezone

import numpy as np
from recorded import EPOCH, NED, TIMES

HOME = (47.4, 8.5, 400.0)
GPS_EPOCH = 315_964_800 - 18  # in Unix time, with the leap seconds since


def save(path, text):
    path.write_text(text, newline="\r\n")
    return path


def cells(values, missing=""):
    return [missing if np.isnan(value) else f"{value:.9f}" for value in values]


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def motive(flight, unit="Meters", y_up=True):
    """Each rigid body is followed by one of its markers, and the last title is empty."""
    scale, count = {"Meters": 1, "Millimeters": 1000}[unit], len(flight)
    facts = ["Format Version", "1.23", "Take Name", "demo", "Take Notes", "", "Length Units", unit]
    rows = [
        [*facts, "Total Exported Frames", len(TIMES), "Coordinate Space", "Global"],
        [],
        ["", "Type", *(["Rigid Body"] * 8 + ["Rigid Body Marker"] * 4) * count],
        ["", "Name", *(one for n in flight for one in [n] * 8 + [f'"{n}:Marker1"'] * 4)],
        ["", "ID", *['"1"'] * 12 * count],
        ["", "", *(["Rotation"] * 4 + (["Position"] * 3 + ["Marker Error"]) * 2) * count],
        ["Frame", "Time (Seconds)", *[*"XYZWXYZ", "", *"XYZ", ""] * count],
    ]
    for i, t in enumerate(TIMES):
        rows.append([i, f"{t:.6f}"])
        for x, y, z in (scale * states[i, :3] for states in flight.values()):
            rows[-1] += [0, 0, 0, 1, *cells((x, z, -y) if y_up else (x, y, z)), 0.1, 9, 9, 9, 1]
    return lines(rows)


def vicon(flight):
    """The objects stand between two other sections, and a row ends with its last number."""
    names = (one for n in flight for one in [f"Global Angle (Quaternion) {n}:{n}", *[""] * 6])
    rows = [["Devices"], [1000], ["", "", "Plate"], ["Frame", "Sub Frame", "Fx"], ["", "", "N"]]
    rows += [[1 + i // 20, i % 20, 0.5] for i in range(600)]
    rows += [[], ["Objects"], [50], ["", "", *names]]
    rows.append(["Frame", "Sub Frame", *["RX", "RY", "RZ", "RW", "TX", "TY", "TZ"] * len(flight)])
    rows.append(["", "", *["", "", "", "", "mm", "mm", "mm"] * len(flight)])
    for i in range(len(TIMES)):
        poses = (cells([0, 0, 0, 1, *1000 * states[i, :3]]) for states in flight.values())
        rows.append([",".join([str(i + 1), "0", *(c for pose in poses for c in pose)]).rstrip(",")])
    rows += [[], ["Trajectories"], [50], ["", "", "a:tip"], ["Frame", "Sub Frame", *"XYZ"]]
    return lines([*rows, ["", "", "mm", "mm", "mm"], [1, 0, 9, 9, 9]])


def qualisys(flight, titled=True, rigid=True):
    rest = ["Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{i}]" for i in range(9)), ""] * rigid
    rows = [["NO_OF_FRAMES", len(TIMES)], ["FREQUENCY", 50], ["TIME_STAMP", "2020-01-02, 03:04", 5]]
    rows.append(["BODY_NAMES" if rigid else "MARKER_NAMES", *flight])
    if titled:
        rows += [[], ["Frame", "Time", *(one for n in flight for one in [f"{n} X", *"YZ", *rest])]]
    elif rigid:  # Old releases title one body for all.
        rows.append([f" {title}" for title in [*"XYZ", *rest[:-1]]])
    for i, t in enumerate(TIMES):
        rows.append([i + 1, f"{t:.5f}"] * titled)
        for states in flight.values():
            rows[-1] += [*cells(1000 * states[i, :3], "0.000"), *([0] * 13 + [""]) * rigid]
    return lines(rows, "\t")


def write_ulog2csv(path, states):
    titles = "timestamp,ref_lat,ref_lon,ref_alt,x,y,z,vx,vy,vz,xy_valid,z_valid"
    rows = [
        [round(t * 1e6), "nan", "nan", "nan", *cells([*NED @ s[:3], *NED @ s[3:]]), 1, 1]
        for t, s in zip(TIMES, states, strict=True)
    ]
    return save(path, lines([[titles], *rows]))


def fixes(positions, home=HOME):
    """Return latitudes, longitudes and altitudes, by the radii of curvature of WGS 84."""
    squared, latitude = 6.694_379_990_14e-3, np.radians(home[0])
    across = 6_378_137 / np.sqrt(1 - squared * np.sin(latitude) ** 2)
    along = across * (1 - squared) / (1 - squared * np.sin(latitude) ** 2)
    east, north, up = positions[:, :3].T
    angles = [north / (along + home[2]), east / ((across + home[2]) * np.cos(latitude))]
    return np.column_stack([*np.degrees(angles), up]) + home


def write_gps(path, states, times=TIMES, titles="time,lat,lon,alt", home=HOME):
    table = np.column_stack([times, fixes(states, home)])
    np.savetxt(path, table, "%.12f", ",", header=titles, comments="")
    return path


def write_airdata(path, states, began):
    """Times count from the log's start, and the dates beside them are cut to whole seconds."""
    titles = "time(millisecond),datetime(utc),latitude,longitude,height_above_takeoff(feet),"
    rows = [[titles + "altitude_above_seaLevel(feet),speed(mph)"]]
    for t, (latitude, longitude, altitude) in zip(TIMES, fixes(states), strict=False):
        date = datetime.fromtimestamp(int(began + t + 1e-6), timezone.utc).strftime("%F %T")
        rows.append([round(t * 1e3), date, latitude, longitude, 3, altitude / 0.3048, 0])
    return save(path, lines(rows))


def write_dataflash(path, states, since_boot=20.0, outdoors=True, pos=None, core=None):
    """The first sample is at EPOCH. A second core of the estimator is wrong throughout.

    With `core`, the first core has those states, and the second the true ones. `pos` is what POS
    has instead of the true states; it is left out if that is False.
    """
    formats = {
        "POS": ("QLLf", "<Qiif", "TimeUS,Lat,Lng,Alt"),
        "GPS": ("QBBIHLLefff", "<QBBIHiii3f", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ"),
        "XKF1": ("QBffffff", "<QB6f", "TimeUS,C,VN,VE,VD,PN,PE,PD"),
    }

    def record(name, *values):
        kind = list(formats).index(name)
        return b"\xa3\x95" + bytes([kind]) + struct.pack(formats[name][1], *values)

    data = b""
    for kind, (name, (codes, packing, titles)) in enumerate(formats.items()):
        texts = (text.encode() for text in (name, codes, titles))
        data += struct.pack(
            "<5B4s16s64s", 0xA3, 0x95, 0x80, kind, 3 + struct.calcsize(packing), *texts
        )
    places = fixes(states), fixes(states if pos is None or pos is False else pos)
    firsts = states if core is None else core
    for t, state, first, fix, flown in zip(TIMES, states, firsts, *places, strict=True):
        micros = round((since_boot + t) * 1e6)
        if outdoors:
            week, millis = divmod(round((EPOCH + t - GPS_EPOCH) * 1e3), 604_800_000)
            place = [round(one) for one in np.multiply(fix, (1e7, 1e7, 100))]
            course = np.hypot(*state[3:5]), np.degrees(np.arctan2(*state[3:5])) % 360, -state[5]
            data += record("GPS", micros, 0, 3, millis, week, *place, *course)
        if pos is not False:
            data += record("POS", micros, *(round(a * 1e7) * outdoors for a in flown[:2]), flown[2])
        second = [9] * 6 if core is None else [*NED @ state[3:], *NED @ state[:3]]
        data += record("XKF1", micros, 0, *NED @ first[3:], *NED @ first[:3])
        data += record("XKF1", micros, 1, *second)
    path.write_bytes(data)
    return path


def write_tlog(path, flight, outdoors=True):
    """System 1 speaks MAVLink 2 and system 2 MAVLink 1. Packets arrive in bursts, once a second."""
    from pymavlink.dialects.v20 import common

    records = []
    for system, states in enumerate(flight.values(), 1):
        link = common.MAVLink(None, srcSystem=system, srcComponent=1)
        for i, (t, state, fix) in enumerate(zip(TIMES, states, fixes(states), strict=True)):
            millis, velocity = round((100 * system + t) * 1e3), NED @ state[3:]
            place = [round(one) for one in fix * (1e7, 1e7, 1e3) * outdoors]
            speeds = [round(100 * one) for one in velocity]
            for message in (
                link.heartbeat_encode(2, 3, 0, 0, 0),
                link.global_position_int_encode(millis, *place, 0, *speeds, 0),
                link.local_position_ned_encode(millis, *NED @ state[:3], *velocity),
            ):
                received = round((EPOCH + TIMES[i // 50 * 50 + 49]) * 1e6)
                records.append(struct.pack(">Q", received) + message.pack(link, system == 2))
    path.write_bytes(b"".join(sorted(records, key=lambda record: record[:8])))
    return path
