import time

import psycopg

NEXT = """SELECT seq, event, a, b FROM in_zone_events
          WHERE seq > (SELECT seq FROM progress) ORDER BY seq LIMIT 1000"""


def catch_up(db: psycopg.Connection[tuple[object, ...]]) -> None:
    while events := db.execute(NEXT).fetchall():
        with db.transaction():
            for event in events:
                print(*event, flush=True)  # your work goes here
            db.execute("UPDATE progress SET seq = %s", [events[-1][0]])


while True:
    try:
        with psycopg.connect(autocommit=True) as db, psycopg.connect(autocommit=True) as bell:
            bell.execute("LISTEN in_zone")  # first, so that no wake-up is missed
            catch_up(db)
            for _ in bell.notifies():
                catch_up(db)
    except psycopg.OperationalError:
        time.sleep(1)
