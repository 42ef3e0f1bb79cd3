"use strict";

/**
 * A driver's taps, kept in the browser under the site, the day and the vehicle, so that the page of a later
 * version carries on from them. Each is { order, trip, status, time, sent }.
 */
class Record {
  constructor(day) {
    Object.assign(this, { day, key: JSON.stringify(["vrpmd", day.site, day.date, day.vehicle]), taps: [], isKept: true });
    this.change(() => {});
  }

  /** Read before each change, since the pages of two versions may be open side by side. */
  change(edit) {
    try {
      if (this.isKept) this.taps = JSON.parse(localStorage.getItem(this.key)) ?? [];
    } catch {
      this.isKept = false;
    }
    edit(this.taps);
    try {
      localStorage.setItem(this.key, JSON.stringify(this.taps));
    } catch {
      this.isKept = false;
    }
  }

  /** A parcel that failed and went out again on a later trip is open once more. */
  find(order, trip) {
    return this.taps.find((tap) => tap.order === order && (tap.trip === trip || tap.status === "delivered"));
  }

  add(order, trip, status) {
    this.change((taps) => this.find(order, trip) ?? taps.push({ order, trip, status, time: siteTime(new Date(), this.day.zone), sent: false }));
  }

  undo(order, trip) {
    this.change((taps) => this.find(order, trip) && taps.splice(taps.indexOf(this.find(order, trip)), 1));
  }

  markSent() {
    this.change((taps) => taps.forEach((tap) => (tap.sent = true)));
  }

  csv() {
    // As in stops.csv, an apostrophe keeps a spreadsheet from running an id as a formula.
    const cell = (text) => `"${text.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
    const rows = this.taps.map((tap) => [cell(tap.order), tap.status, tap.time, cell(this.day.vehicle)].join());
    return ["order_id,status,time,vehicle_id", ...rows, ""].join("\r\n");
  }
}

/** ISO 8601 on the site's clock, wherever the phone thinks that it is. */
function siteTime(moment, timeZone) {
  const local = moment.toLocaleString("sv-SE", { timeZone }).replace(" ", "T");
  const minutes = Math.round((Date.parse(`${local}Z`) - moment) / 60000);
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${local}${minutes < 0 ? "-" : "+"}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
}
