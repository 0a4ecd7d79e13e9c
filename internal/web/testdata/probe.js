// What the tests ask of a page. It never acts: clicks and keys come from the browser's input.
globalThis.probe = {
  /** The part of the page that takes input now. */
  layer: () => document.querySelector(':popover-open') ?? [...document.querySelectorAll('dialog[open]')].at(-1) ?? document.body,

  /** @param {string} text */
  plain: (text) => text.replace(/[\u2068\u2069]/g, '').trim(),

  /** @param {string} selector */
  text: (selector) => [...document.querySelectorAll(selector)].map((e) => probe.plain(e.matches('input, textarea') ? e.value : e.innerText)).join('\n'),

  /** Finds a control by what it says, or by a selector after "css ". @param {string} name */
  control(name) {
    const says = (e) => [e.ariaLabel, e.textContent, e.matches('label') && e.querySelector('span')?.firstChild.textContent]
      .some((text) => text && probe.plain(text) === name);
    const css = name.startsWith('css ');
    return [...probe.layer().querySelectorAll(css ? name.slice(4) : 'button, a, label, input, select, [role=treeitem]')]
      .filter((e) => e.checkVisibility() && !e.closest('[inert]') && !e.disabled && (css || says(e))).at(-1);
  },

  /** Returns where a control can be clicked, once nothing covers it. @param {string} name */
  point(name) {
    const e = probe.control(name);
    if (!e || probe.layer().querySelector('[aria-busy=true]')) return null;
    e.scrollIntoView({ block: 'nearest' });
    const box = e.getBoundingClientRect();
    const point = { x: box.x + box.width / 2, y: box.y + box.height / 2 };
    return e.contains(document.elementFromPoint(point.x, point.y)) ? point : null;
  },

  /**
   * Returns where to click a control. If the page moves it away meanwhile, the click
   * reaches nothing else, and missed says so.
   * @param {string} name
   */
  aim(name) {
    const point = probe.point(name);
    if (!point) return null;
    const aimed = probe.control(name);
    const root = document.documentElement;
    const over = new AbortController();
    const guard = (event) => {
      if (!aimed.contains(event.target) && !probe.control(name)?.contains(event.target)) root.toggleAttribute('data-missed', true);
      if (root.hasAttribute('data-missed')) {
        event.preventDefault();
        event.stopImmediatePropagation();
      }
      if (event.type === 'click') over.abort();
    };
    root.removeAttribute('data-missed');
    for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click']) {
      window.addEventListener(type, guard, { capture: true, signal: over.signal });
    }
    window.addEventListener('probed', () => over.abort(), { signal: over.signal });
    return point;
  },

  /** Reports whether the click that followed aim went astray. */
  missed() {
    window.dispatchEvent(new Event('probed'));
    return document.documentElement.hasAttribute('data-missed');
  },

  /** Returns what a screen reader would name as focused. */
  focused() {
    const e = document.activeElement;
    const row = document.getElementById(e.getAttribute('aria-activedescendant'));
    return probe.plain(row ? row.querySelector('.clip').textContent : e.ariaLabel ?? e.labels?.[0]?.querySelector('span').firstChild.textContent ?? e.textContent);
  },

  /** Lists controls that lie beyond the side of the window, or have no name. */
  faults: () => [...probe.layer().querySelectorAll('button, a, input, select, textarea')]
    .filter((e) => e.checkVisibility())
    .filter((e) => e.getBoundingClientRect().right > innerWidth + 1 || !(e.ariaLabel || e.labels?.length || e.textContent.trim()))
    .map((e) => e.outerHTML).join('\n'),
};
