// <perishsim-shelf data-film="JSON">: plays a Film (see __init__.py). All text goes in as text, never as markup.
// The class lives in a block because a notebook runs this script once for each animation.
if (!customElements.get("perishsim-shelf")) {
  const TILE = 28, MOST_TILES = 120, SLIDER_STEPS = 500, CHART = { width: 600, height: 100 };
  const BINS = { sold: "Sold", given: "Given away", binned: "Binned", short: "Short" };
  const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
  const LINES = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"];
  // From light to dark, so that age can be read without telling colours apart.
  const AGES = [[166, 230, 190], [230, 170, 40], [110, 52, 20]];
  const calm = matchMedia("(prefers-reduced-motion: reduce)");

  const make = (parent, tag, className = "", text = "") =>
    parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));

  const draw = (parent, tag, attributes) => {
    const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    return shape;
  };

  const ageColour = (share) => {
    const along = 2 * Math.min(Math.max(share, 0), 0.999), stop = Math.floor(along);
    return `rgb(${AGES[stop].map((from, i) => Math.round(from + (AGES[stop + 1][i] - from) * (along - stop)))})`;
  };

  const clockText = (film, time) => {
    if (film.weekday === null) {
      const places = Math.min(8, Math.max(0, 3 - Math.ceil(Math.log10(film.end - film.start || 1))));
      return `${film.time_unit} ${time.toFixed(places)}`;
    }
    const minutes = Math.floor(time * 1440 + 1e-6), day = Math.floor(minutes / 1440);
    const hour = new Date((minutes % 1440) * 6e4).toISOString().slice(11, 16);
    const date = new Date(Date.parse(film.date) + day * 864e5);
    const which = isNaN(date) ? `day ${day}` : date.toISOString().slice(0, 10);
    return `${WEEKDAYS[(film.weekday + day) % 7]} ${which}, ${hour}`;
  };

  // What one shop holds and has done after some number of its frames.
  class Books {
    constructor(reel) {
      this.reel = reel;
      this.rewind();
    }

    rewind() {
      Object.assign(this, { shown: 0, lots: new Map(), tally: { sold: 0, given: 0, binned: 0, short: 0 } });
    }

    goTo(count) {
      if (count < this.shown) this.rewind();
      for (; this.shown < count; this.shown++) {
        const [, , changes, flows] = this.reel.frames[this.shown];
        for (const [id, row, units, born, expires] of changes) {
          if (units) this.lots.set(`${id}/${row}`, { id, row, units, born, expires });
          else this.lots.delete(`${id}/${row}`);
        }
        for (const [bin, units] of Object.entries(flows)) this.tally[bin] += units;
      }
    }

    levels() {
      const levels = this.reel.rows.map(() => 0);
      for (const lot of this.lots.values()) levels[lot.row] += lot.units;
      return levels;
    }

    history() {
      return this.reel.frames.map(([time], index) => (this.goTo(index + 1), [time, this.levels()]));
    }
  }

  // One shop on the screen: its rows of units, its bins, the latest event, and its stock chart.
  class Shop {
    constructor(parent, film, reel, history, peak, mostIn) {
      Object.assign(this, { film, reel, books: new Books(reel), tiles: new Map() });
      this.perTile = Math.ceil(peak / MOST_TILES);
      const box = make(parent, "section", "shop");
      if (film.reels.length > 1) make(box, "div", "title", reel.title);
      this.rows = reel.rows.map(([name], row) => {
        const label = make(box, "div", "label");
        make(label, "span", "swatch").style.background = LINES[row % LINES.length];
        label.append(`${name}: `);
        return { count: make(label, "span", "count"), shelf: make(box, "div", "shelf"), most: mostIn(row) };
      });
      const bins = make(box, "div", "bins");
      this.bins = {};
      for (const [bin, name] of Object.entries(BINS)) {
        if (bin === "given" && !film.reels.some((each) => each.frames.some((frame) => frame[3].given))) continue;
        this.bins[bin] = make(make(bins, "div", "bin", `${name} `), "span", `count ${bin}`);
      }
      this.told = make(box, "div", "told");
      this.chart(box, history, peak);
    }

    x(time) {
      return (CHART.width * (time - this.film.start)) / (this.film.end - this.film.start || 1);
    }

    chart(box, history, peak) {
      make(box, "div", "axis", `Stock, from 0 to ${peak.toLocaleString("en")} units`);
      const svg = draw(box, "svg", {
        viewBox: `0 0 ${CHART.width} ${CHART.height}`, preserveAspectRatio: "none",
        role: "img", "aria-label": `Stock over time: ${this.reel.title}`,
      });
      // Stacked: the tallest layer is drawn first, and the others over it.
      // The outline shows a peak that lasts no time, as when a day's delivery and its customers come together.
      for (let row = this.rows.length - 1; row >= 0; row--) {
        const steps = history.map(([time, levels]) => {
          const units = levels.slice(0, row + 1).reduce((sum, level) => sum + level);
          return `H${this.x(time).toFixed(1)}V${(CHART.height * (1 - units / peak)).toFixed(1)}`;
        });
        const d = `M0 ${CHART.height}${steps.join("")}H${CHART.width}V${CHART.height}Z`;
        draw(svg, "path", { d, color: LINES[row % LINES.length] });
      }
      this.future = draw(svg, "rect", { class: "future", width: CHART.width + 5, y: -5, height: CHART.height + 10 });
      const axis = make(box, "div", "axis");
      for (const time of [this.film.start, this.film.end]) make(axis, "span", "", clockText(this.film, time));
    }

    show(count, time, moving) {
      const before = { ...this.books.tally };
      this.books.goTo(count);
      const { tally } = this.books, levels = this.books.levels(), kept = new Set();
      const oldestFirst = [...this.books.lots.values()].sort((a, b) => a.born - b.born || a.id - b.id);
      this.rows.forEach((row, index) => {
        row.count.textContent = levels[index].toLocaleString("en");
        const across = Math.max(1, Math.floor(row.shelf.clientWidth / TILE));
        row.shelf.style.height = `${TILE * Math.ceil(row.most / this.perTile / across)}px`;
        let units = 0, place = 0;
        for (const lot of oldestFirst.filter((each) => each.row === index)) {
          units += lot.units;
          for (let nth = 0; place < Math.ceil(units / this.perTile); nth++, place++) {
            const key = `${lot.id}/${index}/${nth}`;
            kept.add(key);
            const tile = this.tiles.get(key) ?? this.arrive(key, row.shelf, moving);
            tile.style.translate = `${TILE * (place % across)}px ${-TILE * Math.floor(place / across)}px`;
            this.paint(tile, lot, time);
          }
        }
      });
      const bin = ["sold", "given", "binned"].find((name) => tally[name] > before[name]);
      for (const key of this.tiles.keys()) if (!kept.has(key)) this.leave(key, moving && this.bins[bin]);
      for (const [name, shown] of Object.entries(this.bins)) shown.textContent = tally[name].toLocaleString("en");
      const text = this.reel.frames[count - 1][1];
      if (this.told.textContent !== text) this.told.textContent = text;
      this.future.setAttribute("x", this.x(time));
    }

    paint(tile, lot, time) {
      const left = lot.expires === null ? Infinity : lot.expires - time;
      tile.style.background = ageColour(left === Infinity ? 0 : (time - lot.born) / (lot.expires - lot.born));
      const reached = this.reel.rows[lot.row][1].filter(([within]) => within === null || left <= within + 1e-9);
      if (reached.length) tile.dataset.sticker = reached.at(-1)[1];
      else delete tile.dataset.sticker;
    }

    arrive(key, shelf, moving) {
      const tile = make(shelf, "div", "unit");
      this.tiles.set(key, tile);
      if (moving) tile.animate({ opacity: [0, 1], marginBottom: [`${TILE}px`, "0px"] }, 250);
      return tile;
    }

    leave(key, bin) {
      const tile = this.tiles.get(key);
      this.tiles.delete(key);
      if (!bin) return tile.remove();
      const from = tile.getBoundingClientRect(), to = bin.getBoundingClientRect();
      tile.className = "leaving";
      const flight = { transform: `translate(${to.x - from.x}px, ${to.y - from.y}px)`, opacity: 0.2 };
      tile.animate(flight, { duration: 450, easing: "ease-in" }).onfinish = () => tile.remove();
    }
  }

  // The moments of the film. At each, every shop whose next event is due shows one more frame.
  const beatsOf = (film) => {
    const beats = [{ time: film.start, counts: film.reels.map(() => 1) }];
    for (;;) {
      const { counts } = beats.at(-1), due = film.reels.map((reel, i) => reel.frames[counts[i]]?.[0] ?? Infinity);
      const time = Math.min(...due);
      if (time > film.end) return beats;
      beats.push({ time, counts: counts.map((count, i) => count + (due[i] === time)) });
    }
  };

  customElements.define("perishsim-shelf", class extends HTMLElement {
    connectedCallback() {
      if (!this.shadowRoot) this.build(JSON.parse(this.dataset.film));
      this.sizes.observe(this);
    }

    disconnectedCallback() {
      this.play(false);
      this.sizes.disconnect();
    }

    build(film) {
      Object.assign(this, { film, beats: beatsOf(film), beat: 0, time: film.start, playing: false });
      const root = this.attachShadow({ mode: "open" });
      make(root, "style", "", this.dataset.style);
      this.controls(make(root, "div", "controls"));
      const histories = film.reels.map((reel) => new Books(reel).history());
      const peak = Math.max(1, ...histories.flat().map(([, levels]) => levels.reduce((sum, level) => sum + level)));
      // Shelves side by side are of one height.
      const mostIn = (row) => Math.max(1, ...histories.flat().map(([, levels]) => levels[row] ?? 0));
      const shops = make(root, "div", "shops");
      this.shops = film.reels.map((reel, i) => new Shop(shops, film, reel, histories[i], peak, mostIn));
      const key = make(root, "div", "key", "Fresh");
      make(key, "span", "ramp").style.background = `linear-gradient(90deg, ${[0, 0.5, 1].map(ageColour)})`;
      const { perTile } = this.shops[0];
      key.append(`about to expire. A square is ${perTile > 1 ? `up to ${perTile.toLocaleString("en")} units` : "one unit"}. ${film.note}`);
      this.sizes = new ResizeObserver(() => requestAnimationFrame(() => this.show(false)));
      this.play(false);
      this.show(false);
    }

    controls(bar) {
      const button = (text, onclick) => Object.assign(make(bar, "button", "", text), { type: "button", onclick });
      this.toggle = button("Play", () => this.play(!this.playing));
      button("Back", () => this.step(-1));
      button("Step", () => this.step(1));
      this.speed = Object.assign(make(bar, "select"), { ariaLabel: "Speed" });
      for (const [text, value] of [["Slow", 0.3], ["Normal", 1], ["Fast", 5]]) this.speed.add(new Option(text, value));
      this.speed.value = 1;
      this.clock = make(bar, "span", "clock");
      this.slider = Object.assign(make(bar, "input"), { type: "range", max: SLIDER_STEPS });
      this.slider.setAttribute("aria-label", "Time");
      this.slider.oninput = () => {
        const { start, end } = this.film, share = this.slider.value / SLIDER_STEPS;
        this.play(false);
        this.time = share === 1 ? end : start + (end - start) * share;
        this.beat = share ? this.beats.findLastIndex((beat) => beat.time <= this.time) : 0;
        this.show(false);
      };
      // A notebook takes single keys as commands of its own.
      bar.onkeydown = (event) => event.stopPropagation();
    }

    step(by) {
      this.play(false);
      this.beat = Math.min(Math.max(this.beat + by, 0), this.beats.length - 1);
      this.time = this.beats[this.beat].time;
      this.show(by > 0);
    }

    play(on) {
      cancelAnimationFrame(this.request);
      this.playing = on;
      this.toggle.textContent = on ? "Pause" : "Play";
      // A screen reader tells each step, but not the torrent of a film in play.
      for (const shop of this.shops) shop.told.ariaLive = on ? "off" : "polite";
      if (!on) return;
      if (this.finished()) Object.assign(this, { beat: 0, time: this.film.start });
      let last = performance.now();
      this.spare = 0;
      const tick = (now) => {
        this.advance((Math.min(Math.max(now - last, 0), 200) / 1000) * this.speed.value);
        last = now;
        this.show(true);
        if (this.finished()) this.play(false);
        else this.request = requestAnimationFrame(tick);
      };
      this.request = requestAnimationFrame(tick);
    }

    finished() {
      return this.beat === this.beats.length - 1 && this.time >= this.film.end;
    }

    // Half the playing time goes to the clock and half to events, so that those of one instant come one by one.
    advance(seconds) {
      const { start, end } = this.film, half = Math.min(Math.max(0.15 * this.beats.length, 5), 60);
      const perBeat = half / this.beats.length, rate = (end - start) / half;
      for (this.spare += seconds; this.spare > 0 && !this.finished(); ) {
        const due = this.beats[this.beat + 1]?.time ?? end;
        if (this.time < due) {
          const used = Math.min(this.spare, (due - this.time) / rate);
          this.time = used < this.spare ? due : Math.min(due, this.time + used * rate);
          this.spare -= used;
        } else {
          this.beat++;
          this.spare -= perBeat;
        }
      }
    }

    show(moving) {
      const { start, end } = this.film, text = clockText(this.film, this.time);
      this.clock.textContent = this.slider.ariaValueText = text;
      this.slider.value = Math.round((SLIDER_STEPS * (this.time - start)) / (end - start || 1));
      this.toggleAttribute("moving", moving && !calm.matches);
      this.shops.forEach((shop, i) => shop.show(this.beats[this.beat].counts[i], this.time, moving && !calm.matches));
    }
  });
}
