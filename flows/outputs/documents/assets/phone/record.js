"use strict";

/**
 * What a driver has done, kept in the browser under the site, the day and the vehicle, so that the page of a
 * later version carries on from it. `taps` only grows. Each is { id, at, order_id, part, status, time, sent },
 * and one whose status is "undone" has the time of the report that it takes back.
 */
class Record {
  constructor(day) {
    this.day = day;
    this.key = JSON.stringify(["vrpmd", day.site, day.date, day.vehicle, "record"]);
    Object.assign(this, { kept: { taps: [], loaded: {}, read: [] }, isKept: true });
    this.change(() => {});
  }

  /** Read before each change, since two pages may be open side by side. */
  change(edit) {
    try {
      if (this.isKept) this.kept = JSON.parse(localStorage.getItem(this.key)) ?? this.kept;
    } catch {
      this.isKept = false;
    }
    edit(this.kept);
    try {
      localStorage.setItem(this.key, JSON.stringify(this.kept));
    } catch {
      this.isKept = false;
    }
  }

  get unsent() {
    return this.kept.taps.filter((tap) => !tap.sent);
  }

  tapsOf(parcel) {
    return this.kept.taps.filter((tap) => tap.order_id === parcel.order_id && (tap.part ?? null) === parcel.part);
  }

  /** The report that stands: the last tap that the plan has not heard of, or else the plan's own. */
  reportOf(parcel) {
    const taps = this.tapsOf(parcel);
    const isNews = (tap) => parcel.statuses.includes(tap.status) && moment(tap.time) > parcel.knownUntil;
    const undoes = (undo, report) => undo.status === "undone" && (undo.undoes && report.id ? undo.undoes === report.id : moment(undo.time) === moment(report.time));
    return [parcel.report, ...taps.filter(isNews)].filter((report) => report && !taps.some((tap) => undoes(tap, report))).pop();
  }

  /** An order's reports are told apart by their times, so each is at least a second after the last. */
  add(parcel, status) {
    this.change(({ taps }) => {
      const [at, report] = [Date.now(), this.reportOf(parcel)];
      if (status === "undone" ? !report : report?.status === parcel.statuses[0]) return;
      const last = Math.max(parcel.knownUntil, ...this.tapsOf(parcel).map((tap) => moment(tap.time)));
      const when = status === "undone" ? { time: report.time, undoes: report.id } : { time: this.siteTime(Math.max(at, last + 1000)) };
      const id = Array.from(crypto.getRandomValues(new Uint32Array(3)), (n) => n.toString(16).padStart(8, "0")).join("");
      taps.push({ id, at, order_id: parcel.order_id, part: parcel.part, status, ...when, sent: false });
    });
  }

  /** The service's list stands, with its times. A tap that is not on it is sent, even if it was before. */
  merge(stored, refused) {
    this.change((kept) => {
      const own = new Map(kept.taps.map((tap) => [tap.id, tap]));
      const settled = new Set([...stored, ...refused].map((tap) => tap.id));
      const others = kept.taps.filter((tap) => !settled.has(tap.id)).map((tap) => ({ ...tap, sent: false }));
      kept.taps = [...stored.map((tap) => ({ at: moment(tap.time), ...own.get(tap.id), ...tap, sent: true })), ...others];
    });
  }

  csv() {
    // As in stops.csv, an apostrophe keeps a spreadsheet from running an id as a formula.
    const cell = (text) => `"${text.replace(/^(?=\s*[=+\-@])/, "'").replace(/"/g, '""')}"`;
    const width = this.kept.taps.some((tap) => tap.part) ? 5 : 4;
    const rows = this.kept.taps.map((tap) => [cell(tap.order_id), tap.status, tap.time, cell(this.day.vehicle), tap.part]);
    return [["order_id", "status", "time", "vehicle_id", "part"], ...rows].map((row) => `${row.slice(0, width).join()}\r\n`).join("");
  }

  /** ISO 8601 on the site's clock, wherever the phone thinks that it is. */
  siteTime(at) {
    const local = new Date(at).toLocaleString("sv-SE", { timeZone: this.day.zone }).replace(" ", "T");
    const minutes = Math.round((Date.parse(`${local}Z`) - at) / 60000);
    const two = (number) => String(Math.floor(number)).padStart(2, "0");
    return `${local}${minutes < 0 ? "-" : "+"}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
  }
}

function moment(time) {
  return time ? Date.parse(time) : 0;
}
