-- Version 1 of the store. Users query the views. The tables are ours to migrate.
-- Times are seconds since 1970 in UTC. A module's own time is text, without a zone.

-- Readings and alarms take their ids from one sequence, which is the order of delivery.
CREATE TABLE counter (
    last_id INTEGER NOT NULL,
    delivered_id INTEGER NOT NULL
) STRICT;
INSERT INTO counter VALUES (0, 0);

CREATE TABLE module (
    id INTEGER PRIMARY KEY,
    address TEXT NOT NULL UNIQUE,
    name TEXT,
    -- Its place in the collector's list, or NULL if it is not there.
    place INTEGER,
    -- Rises with each change of any module, so that a publisher finds what is new.
    revision INTEGER NOT NULL UNIQUE,
    latest_id INTEGER,
    -- JSON: the campaigns' memory, its health, and what is due.
    state TEXT NOT NULL
) STRICT;

-- What many values have in common, so that each row of those stays small. Absent words are ''.
CREATE TABLE label (
    id INTEGER PRIMARY KEY,
    type TEXT NOT NULL,
    source TEXT NOT NULL,
    gateway TEXT NOT NULL,
    flags TEXT NOT NULL,
    unit TEXT NOT NULL,
    condition TEXT NOT NULL,
    UNIQUE (type, source, gateway, flags, unit, condition)
) STRICT;

CREATE TABLE value (
    id INTEGER NOT NULL,
    channel INTEGER NOT NULL,
    module INTEGER NOT NULL,
    time INTEGER NOT NULL,
    label INTEGER NOT NULL,
    -- Decimal digits, since a float would round them.
    number TEXT,
    pulses INTEGER,
    module_time TEXT,
    PRIMARY KEY (id, channel)
) STRICT, WITHOUT ROWID;
CREATE INDEX value_by_module ON value (module, time);

CREATE TABLE alarm (
    id INTEGER PRIMARY KEY,
    module INTEGER NOT NULL,
    time INTEGER NOT NULL,
    module_time TEXT NOT NULL,
    flags TEXT NOT NULL,
    gateway TEXT NOT NULL,
    payload BLOB NOT NULL
) STRICT;
CREATE INDEX alarm_by_module ON alarm (module, time);

CREATE TABLE event (
    module INTEGER NOT NULL,
    module_time TEXT NOT NULL,
    kind TEXT NOT NULL,
    channel TEXT NOT NULL,
    -- -1 if it has no amount.
    pulses INTEGER NOT NULL,
    amount TEXT,
    unit TEXT,
    end_time TEXT,
    PRIMARY KEY (module, module_time, kind, channel, pulses)
) STRICT, WITHOUT ROWID;

CREATE TABLE battery (
    module INTEGER NOT NULL,
    time INTEGER NOT NULL,
    percent INTEGER NOT NULL,
    counter INTEGER NOT NULL,
    PRIMARY KEY (module, time)
) STRICT, WITHOUT ROWID;

CREATE TABLE frame (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    sender TEXT NOT NULL,
    via TEXT NOT NULL,
    gateway TEXT NOT NULL,
    payload BLOB NOT NULL
) STRICT;

CREATE VIEW readings AS
SELECT value.id, address, name, type,
    strftime('%Y-%m-%dT%H:%M:%SZ', time, 'unixepoch') AS time, time AS unix_time,
    source, nullif(gateway, '') AS gateway, char(65 + channel) AS channel,
    CAST(number AS NUMERIC) AS value, number AS exact_value, unit, pulses,
    nullif(condition, '') AS condition, flags, module_time
FROM value JOIN module ON module.id = value.module JOIN label ON label.id = value.label;

CREATE VIEW alarms AS
SELECT alarm.id, address, name,
    strftime('%Y-%m-%dT%H:%M:%SZ', time, 'unixepoch') AS time, time AS unix_time,
    flags, module_time, gateway, hex(payload) AS payload
FROM alarm JOIN module ON module.id = alarm.module;

CREATE VIEW events AS
SELECT address, name, module_time, kind AS event, nullif(channel, '') AS channel,
    CAST(amount AS NUMERIC) AS amount, unit, nullif(pulses, -1) AS pulses, end_time
FROM event JOIN module ON module.id = event.module;

CREATE VIEW batteries AS
SELECT address, name,
    strftime('%Y-%m-%dT%H:%M:%SZ', time, 'unixepoch') AS time, time AS unix_time,
    percent, counter
FROM battery JOIN module ON module.id = battery.module;

CREATE VIEW frames AS
SELECT strftime('%Y-%m-%dT%H:%M:%SZ', time, 'unixepoch') AS time, time AS unix_time,
    sender, via, gateway, hex(payload) AS payload
FROM frame;
