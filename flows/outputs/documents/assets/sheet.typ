// One driver's sheet. sheets/content.py passes everything in as JSON: strings are shown, never evaluated.
#let sheet = json(bytes(sys.inputs.sheet))
#let (labels, route) = sheet

// Black and greys only, so that nothing is lost on the depot's laser printer.
#let ink = rgb("#16202c")
#let muted = rgb("#525c69")
#let rule = 0.5pt + rgb("#aab1bb")
#let wash = rgb("#eef0f3")

#let small(body) = text(8pt, fill: muted, body)
#let lines(..parts) = parts.pos().filter(part => part != none).join(linebreak())
#let given(value, show-it) = if value != "" { show-it(value) }
#let tag(body) = box(fill: ink, radius: 2pt, inset: (x: 3pt), outset: (y: 2pt), text(8pt, white, weight: 600, body))
// The Hangul font has no bold, and a sentence in which only the digits are bold reads badly.
#let heavy = if sheet.language == "ko" { 400 } else { 600 }
#let hangul = regex("\\p{Hangul}|\\p{Han}")
#let person(name) = if name.contains(hangul) { text(10.5pt, name) } else { text(10pt, weight: 600, name) }

#let name = if route == none { labels.sheet } else { route.vehicle }
#set document(title: name + " · " + sheet.date + " · " + sheet.version)
#set text(font: ("Source Sans Pro", "Noto Sans KR"), size: 9.5pt, fill: ink, lang: sheet.language)
#set text(ligatures: false, hyphenate: false)
// Hangul may break between any two letters, but a flat's 101동 must stay whole.
#show regex("\\b\\d{1,5}\\p{Hangul}{1,2}\\b"): box
#set par(leading: 0.52em, spacing: 0.8em)

// The columns of the stops: where each begins, and how wide it is.
#let (left-edge, gutter) = (4pt, 8pt)
#let widths = if route != none {
  let (intervals, (orders, load)) = (route.intervals != "", route.widths)
  let fixed = (
    number: if intervals { 25pt } else { 31pt }, time: 54pt, ..if intervals { (interval: if sheet.language == "ko" { 36pt } else { 31pt }) },
    who: 0pt, orders: orders * 1pt, load: load * 1pt + 2pt,
    signature: if orders > 80 { 48pt } else if intervals { 62pt } else { 80pt }, ..if route.codes { (code: 64pt) },
  )
  fixed + (who: (if sheet.paper == "a4" { 186mm } else { 191.9mm }) - fixed.values().sum() - gutter * fixed.len())
}
#let starts = if route != none {
  widths.keys().enumerate().map(((index, key)) => (key, widths.values().slice(0, index).sum(default: 0pt) + gutter * index + left-edge)).to-dict()
}

#let in-columns(cells, ..style) = grid(
  columns: widths.values(), column-gutter: gutter, ..style, ..widths.keys().map(key => cells.at(key, default: none)),
)

#let titles() = block(inset: (x: left-edge, y: 6.5pt), stroke: (bottom: 1pt + ink), spacing: 0pt, sticky: true, text(8pt, weight: 600, in-columns(
  align: bottom, (
    number: labels.sequence, time: lines(labels.time, labels.window), interval: labels.likely_end,
    who: lines(labels.recipient + " · " + labels.phone, labels.address + " · " + labels.note),
    orders: labels.orders, load: align(right, labels.load), signature: labels.signature, code: align(center, labels.navigate),
  ),
)))

#set page(
  paper: sheet.paper,
  margin: (x: 12mm, top: 26mm, bottom: 16mm),
  header-ascent: 0pt,
  header: context {
    let is-first = here().page() == 1
    place(top, dy: 10mm, grid(
      columns: (1fr, auto), column-gutter: 12pt, align: bottom,
      text(fill: muted, {
        if is-first { labels.sheet } else {
          text(fill: ink, weight: 600, name)
          given(route.driver, driver => " · " + driver)
        }
        given(sheet.site, site => " · " + site)
      }),
      [#text(weight: 600, sheet.date) #h(5pt) #tag(sheet.version)],
    ))
    if not is-first and query(<last-stop>).any(end => end.location().page() >= here().page()) { titles() }
  },
  footer: grid(
    columns: (1fr, auto), column-gutter: 12pt,
    if route != none { small(lines(given(route.intervals, text), route.travel)) },
    small(context counter(page).display("1 / 1", both: true)),
  ),
)

#let route-map(map) = box(width: map.width * 1pt, height: map.height * 1pt, stroke: rule, radius: 4pt, clip: true, {
  let at((x, y), body) = place(dx: x * 1pt - 20pt, dy: y * 1pt - 10pt, box(width: 40pt, height: 20pt, align(center + horizon, body)))
  place(image(bytes(map.drawing), format: "svg", width: 100%, height: 100%))
  if map.depot != none { at(map.depot, square(size: 9pt, fill: ink, stroke: 1pt + white)) }
  for (index, (number, point)) in map.labels.enumerate() {
    let (back, front) = if index == 0 { (ink, white) } else { (white, ink) }
    at(point, circle(radius: 5.4pt, inset: -2pt, fill: back, stroke: 0.6pt + ink, text(6.5pt, front, weight: 600, str(number))))
  }
  let (length, words) = map.scale
  place(bottom + left, dx: 5pt, dy: -4pt, text(6.5pt, muted)[#box(width: length * 1pt, height: 2.5pt, stroke: (top: none, rest: 0.6pt + muted)) #h(1pt) #words])
  place(top + right, dx: -5pt, dy: 5pt, text(6.5pt, muted, "↑ N"))
})

#let gauge(share) = box(width: 100%, height: 5pt, radius: 2.5pt, fill: wash, stroke: rule, clip: true,
  align(left, rect(width: calc.min(share, 1) * 100%, height: 100%, fill: muted)))

#let qr-code(code, width) = link(code.url, image(
  bytes(code.pixels), format: (encoding: "luma8", width: code.size, height: code.size), scaling: "pixelated", width: width,
))

#let overview() = {
  let long = route.vehicle.clusters().len() > 16
  block(below: 9pt, text(if long { 15pt } else { 27pt }, weight: 600, route.vehicle))
  block(below: 15pt, {
    small(labels.driver) + h(5pt)
    if route.driver == "" { box(width: 120pt, stroke: (bottom: rule)) } else { text(12pt, route.driver) }
  })
  block(below: 14pt, grid(
    columns: (1fr,) * 3, column-gutter: 8pt,
    ..route.facts.map(((label, value, more)) => stack(spacing: 5.5pt, small(label), text(18pt, weight: 600, value), small(more))),
  ))
  if route.loads.len() > 0 {
    block(below: 6pt, small(labels.load + " / " + labels.capacity))
    grid(
      columns: (auto, 1fr), column-gutter: 8pt, row-gutter: 6pt, align: horizon,
      ..route.loads.map(((words, share)) => (text(11pt, weight: 600, words), if share != none { gauge(share) })).flatten(),
    )
  }
}

// A row stays on one page, and so do the rows that share a QR code, unless their text is long.
#let tall(..stops) = stops.pos().map(stop => stop.lines).sum() > 18

#let stop-row(stop, is-first) = {
  let digits = stop.number.clusters().len()
  // Boxed, a phone number is not broken over lines, nor turned round by a right-to-left name before it.
  let phone = given(stop.phone, if tall(stop) or stop.phone.len() > 24 { text } else { box })
  let who = (..stop.marks.map(tag), given(stop.recipient, person), phone).filter(part => part != none).join([ #h(3pt)])
  let said = (who, given(stop.where, text), given(stop.task, tag), given(stop.note, note => text(8.5pt, "» " + note))).filter(part => part != none)
  let cells = (
    number: text(if digits > 5 { 7.5pt } else if digits > 4 { 9.5pt } else { 11pt }, weight: 600, stop.number),
    time: lines(text(11pt, weight: 600, stop.time), given(stop.late, tag), given(stop.was, words => text(8pt, weight: heavy, words)), given(stop.window, small)),
    interval: given(stop.interval, words => text(8.5pt, words)),
    who: lines(..said, ..(hide("0"),) * calc.max(0, 2 - said.len())), // two lines leave room for a signature
    orders: text(8.5pt, stop.orders),
    load: given(stop.load, words => text(9pt, words)),
    signature: given(stop.progress, small),
  )
  set text(muted) if stop.progress != ""
  block(
    width: starts.signature + widths.signature + left-edge, spacing: 0pt, breakable: tall(stop), inset: (x: left-edge, y: 6.5pt),
    // A replan retimes many stops, so those are marked more quietly than the ones that are new to the route.
    fill: if stop.marks.len() > 0 { wash },
    stroke: (top: if not is-first or stop.marks.len() > 0 { rule }, left: if stop.marks.len() > 0 or stop.was != "" { 2.5pt + ink }),
    // A grid sets each cell twice, which is half a sheet's time. Cells that are known to be short need none.
    if stop.is_short {
      for (key, cell) in cells {
        if key == "who" {
          pad(left: starts.who - left-edge, right: starts.signature + widths.signature - starts.who - widths.who, cell)
        } else if key == "load" {
          place(top + right, dx: -widths.signature - gutter, cell)
        } else if cell != none { place(top, dx: starts.at(key) - left-edge, cell) }
      }
    } else { in-columns(cells + (load: align(right, cells.load))) },
  )
}

#let leg(stops, code) = block(width: 100%, spacing: 0pt, breakable: tall(..stops), stroke: (bottom: rule), {
  if code != none {
    place(top + right, dx: -6pt, dy: 8pt, stack(spacing: 6pt, qr-code(code, 21mm), box(width: 21mm, align(center, small(code.caption)))))
  }
  for (index, stop) in stops.enumerate() { stop-row(stop, index == 0) }
  if code != none { v(calc.max(0pt, 86pt - 29pt * stops.len())) }
})

// A reload, a break, a wait, the end of the day, or the heading of the stops that are done.
#let band(kind: "", heading: "", words: "", trip: 0) = {
  let (back, front) = if kind == "reload" { (ink, white) } else { (wash, ink) }
  let listed = kind == "reload" and route.loading.any(list => list.trip == trip)
  let page = if listed { context " " + labels.list_on_page.replace("{page}", str(locate(label("loading-" + str(trip))).page())) }
  block(width: 100%, spacing: 0pt, inset: (x: left-edge, y: 6.5pt), fill: back, stroke: (y: rule), breakable: false, sticky: kind in ("reload", "done"), text(front, {
    text(10.5pt, weight: heavy, heading)
    if words != "" { (if kind == "reload" { linebreak() } else { h(8pt) }) + words + page }
  }))
}

// Columns that read downwards, in blocks short enough to stay on one page.
#let loading-list(trip) = {
  let tick = box(width: 7pt, height: 7pt, stroke: 0.6pt + ink)
  let column(parcels) = par(leading: 8pt, parcels.map(((number, order, load)) => {
    tick + h(5pt) + text(weight: 600, number) + " " + h(3pt) + order + " " + h(5pt) + text(muted, load)
  }).join(linebreak()))
  block(above: 18pt, below: 8pt, sticky: true, {
    [#text(12pt, weight: heavy, labels.loading + given(trip.name, name => " · " + name))#label("loading-" + str(trip.trip))]
    h(8pt)
    small(trip.leaves + " " + labels.loading_hint)
  })
  set text(8.5pt)
  let across = if route.widths.first() > 85 { 2 } else { 3 }
  for parcels in trip.parcels.chunks(15 * across) {
    let height = calc.ceil(parcels.len() / across)
    let long = parcels.any(parcel => parcel.join().len() > 80)
    block(breakable: long, below: 12pt, grid(columns: (1fr,) * across, column-gutter: 12pt, ..parcels.chunks(height).map(column)))
  }
}

#if route == none {
  text(15pt, labels.nothing_planned)
} else {
  let code = if route.link != none { box(width: 28mm, align(center, stack(spacing: 7pt, qr-code(route.link, 28mm), small(labels.scan_link)))) }
  let beside = (code, if route.map != none { route-map(route.map) }).filter(part => part != none)
  v(-7mm)
  block(below: 6pt, grid(
    columns: (1fr, ..beside.map(_ => auto)), column-gutter: 14pt,
    block(width: if route.map == none { 65% } else { 100% }, inset: (top: 4pt), overview()), ..beside,
  ))
  if route.notice != "" {
    block(width: 100%, above: 10pt, inset: 8pt, fill: wash, stroke: (left: 2.5pt + ink), lines(text(weight: heavy, route.notice), ..route.news))
  }
  titles()
  for each in route.blocks { if "band" in each { band(..each.band) } else { leg(each.stops, each.code) } }
  [#metadata(none)<last-stop>]
  for trip in route.loading { loading-list(trip) }
}
