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
#let tag(body) = box(fill: ink, radius: 2pt, inset: (x: 3pt), outset: (y: 2pt), text(8pt, white, weight: 700, body))
// The Hangul font has no bold, and a sentence in which only the digits are bold reads badly.
#let heavy = if sheet.language == "ko" { 400 } else { 700 }
#let person(name) = if name.contains(regex("\\p{Hangul}|\\p{Han}")) { text(10.5pt, name) } else { text(10pt, weight: 600, name) }

#let name = if route == none { labels.sheet } else { route.vehicle }
#set document(title: name + " · " + sheet.date + " · " + sheet.version)
#set text(font: ("Source Sans Pro", "Noto Sans KR"), size: 9.5pt, fill: ink, lang: sheet.language)
#set text(ligatures: false, hyphenate: false)
// Hangul may break between any two letters, but a flat's 101동 must stay whole.
#show regex("\\b\\d{1,5}\\p{Hangul}{1,2}\\b"): box
#set par(leading: 0.52em, spacing: 0.8em)
#set page(
  paper: sheet.paper,
  margin: (x: 12mm, top: 19mm, bottom: 16mm),
  header: grid(
    columns: (1fr, auto), column-gutter: 12pt, align: bottom,
    text(fill: muted, context {
      if here().page() == 1 { labels.sheet } else {
        text(fill: ink, weight: 700, name)
        given(route.driver, driver => " · " + driver)
      }
      given(sheet.site, site => " · " + site)
    }),
    [#text(weight: 700, sheet.date) #h(5pt) #tag(sheet.version)],
  ),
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
  block(below: 9pt, text(if long { 15pt } else { 27pt }, weight: 700, route.vehicle))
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

#let stop-cells(stop) = {
  let (done, may-break) = (stop.progress != "", tall(stop))
  // A replan retimes many stops, so those are marked more quietly than the ones that are new to the route.
  let fill = if stop.marks.len() > 0 { wash }
  let cell(body, ..rest) = table.cell(breakable: may-break, fill: fill, ..rest, if done { text(muted, body) } else { body })
  let digits = stop.number.clusters().len()
  // Boxed, a phone number is not broken over lines, nor turned round by a right-to-left name before it.
  let phone = given(stop.phone, if may-break or stop.phone.len() > 24 { text } else { box })
  let who = (stop.marks.map(tag) + (given(stop.recipient, person), phone))
    .filter(part => part != none).join([ #h(3pt)])
  (
    cell(text(if digits > 5 { 7.5pt } else if digits > 4 { 10pt } else { 11pt }, weight: 700, stop.number), stroke: if stop.marks.len() > 0 or stop.was != "" { (left: 2.5pt + ink) } else { (:) }),
    cell(lines(text(11pt, weight: 600, stop.time), given(stop.late, tag), given(stop.was, words => text(8pt, weight: heavy, words)), given(stop.window, small))),
    ..if route.intervals != "" { (cell(text(8.5pt, stop.interval)),) },
    cell(lines(who, given(stop.where, text), given(stop.task, tag), given(stop.note, note => text(8.5pt, "» " + note)))),
    cell(text(8.5pt, stop.orders)),
    cell(text(9pt, stop.load), align: right),
    cell(if done { small(stop.progress) } else { v(19pt) }, stroke: (left: rule)),
  )
}

#let code-cell(leg) = table.cell(
  rowspan: leg.stops.len(), breakable: tall(..leg.stops), align: center + horizon, stroke: (left: rule),
  if leg.code != none {
    stack(spacing: 6pt, qr-code(leg.code, 21mm), small(leg.code.caption))
  },
)

// A reload, the break, the end of the day, or the heading of the stops that are done.
#let band-cell(band, across) = {
  let (back, front) = if band.kind == "reload" { (ink, white) } else { (wash, ink) }
  let listed = band.kind == "reload" and route.loading.any(list => list.trip == band.trip)
  let page = if listed { context " " + labels.list_on_page.replace("{page}", str(locate(label("loading-" + str(band.trip))).page())) }
  let detail = given(band.text, words => words + page)
  table.cell(colspan: across, fill: back, breakable: false, text(front, {
    text(10.5pt, weight: heavy, band.heading)
    if detail != none { (if band.kind == "reload" { linebreak() } else { h(8pt) }) + detail }
  }))
}

#let stops-table() = {
  let intervals = route.intervals != ""
  let signature = if route.widths.orders > 80 { 56pt } else if intervals { 70pt } else { 88pt }
  let columns = (
    if intervals { 33pt } else { 39pt }, 62pt, ..if intervals { (if sheet.language == "ko" { 44pt } else { 39pt },) }, 1fr,
    route.widths.orders * 1pt + 8pt, route.widths.load * 1pt + 10pt, signature, ..if route.codes { (72pt,) },
  )
  let titles = (
    labels.sequence,
    lines(labels.time, labels.window),
    ..if intervals { (labels.likely_end,) },
    lines(labels.recipient + " · " + labels.phone, labels.address + " · " + labels.note),
    labels.orders,
    align(right, labels.load),
    labels.signature,
  ) + if route.codes { (align(center, labels.navigate),) }
  table(
    columns: columns, inset: (x: 4pt, y: 6.5pt), stroke: (x: none, y: rule),
    table.header(..titles.map(title => table.cell(align: bottom, stroke: (top: none, bottom: 1pt + ink), text(8pt, weight: 600, title)))),
    ..for block in route.blocks {
      if "band" in block {
        // As a header, a band is not left alone at the foot of a page.
        let cell = band-cell(block.band, columns.len())
        (if block.band.kind in ("reload", "done") { table.header(level: 2, repeat: false, cell) } else { cell },)
      } else {
        for (index, stop) in block.stops.enumerate() {
          stop-cells(stop)
          if index == 0 and route.codes { (code-cell(block),) }
        }
      }
    },
  )
}

// Columns that read downwards, in blocks short enough to stay on one page.
#let loading-list(trip) = {
  let tick = box(width: 7pt, height: 7pt, stroke: 0.6pt + ink, radius: 1pt)
  let column(parcels) = table(
    columns: (11pt, 19pt, 1fr, route.widths.load * 1pt + 3pt), inset: (x: 1.5pt, y: 4pt), stroke: (x: none, y: rule), align: (left, left, left, right),
    ..parcels.map(((number, order, load)) => (tick, strong(number), order, small(load))).flatten(),
  )
  block(above: 18pt, below: 8pt, sticky: true, {
    [#text(12pt, weight: heavy, labels.loading + given(trip.name, name => " · " + name))#label("loading-" + str(trip.trip))]
    h(8pt)
    small(trip.leaves + " " + labels.loading_hint)
  })
  set text(8.5pt)
  let across = if route.widths.orders > 85 { 2 } else { 3 }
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
  block(below: 10pt, grid(
    columns: (1fr, ..beside.map(_ => auto)), column-gutter: 14pt,
    block(width: if route.map == none { 65% } else { 100% }, inset: (top: 4pt), overview()), ..beside,
  ))
  if route.notice != "" {
    block(width: 100%, above: 10pt, inset: 8pt, fill: wash, stroke: (left: 2.5pt + ink), lines(text(weight: heavy, route.notice), ..route.news))
  }
  stops-table()
  for trip in route.loading { loading-list(trip) }
}
