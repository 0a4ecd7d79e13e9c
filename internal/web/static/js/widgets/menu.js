// A pop-up menu of commands.

import { h, icon } from './dom.js';

/**
 * @typedef {object} Command
 * @property {string} label
 * @property {string} icon
 * @property {() => unknown} run
 * @property {string} [key] runs it from a table, as KeyboardEvent.key names it
 * @property {boolean} [bulk] it has a button when rows are selected
 * @property {boolean} [danger]
 */

/** @param {Command[]} commands @param {DOMRect} near */
export function openMenu(commands, near) {
  if (commands.length === 0) return;
  const opener = document.activeElement;
  const close = () => {
    menu.hidePopover();
    if (opener instanceof HTMLElement) opener.focus({ preventScroll: true });
  };
  const items = commands.map((command) =>
    h('button', {
      role: 'menuitem', tabindex: -1, class: command.danger && 'bad',
      onclick: () => { close(); return command.run(); },
    }, icon(command.icon), h('span', {}, command.label)));
  const menu = h('div', { class: 'menu', role: 'menu', popover: 'auto' }, items);

  menu.addEventListener('toggle', (event) => event.newState === 'closed' && menu.remove());
  menu.addEventListener('keydown', (event) => {
    const at = items.findIndex((item) => item === document.activeElement);
    /** @type {Record<string, number | undefined>} */
    const steps = { ArrowDown: (at + 1) % items.length, ArrowUp: at - 1, Home: 0, End: -1 };
    const to = steps[event.key];
    if (to !== undefined) items.at(to)?.focus();
    else if (event.key === 'Escape' || event.key === 'Tab') close();
    else if (/^\w$/.test(event.key)) {
      [...items.slice(at + 1), ...items].find((item) => item.textContent?.toLowerCase().startsWith(event.key))?.focus();
    } else return;
    event.preventDefault();
    event.stopPropagation();
  });

  (opener?.closest('dialog, main, header, aside, nav') ?? document.body).append(menu);
  menu.showPopover();
  const { offsetWidth: width, offsetHeight: height } = menu;
  const margin = 8;
  const right = innerWidth - (near.width ? near.right : near.left + width);
  const lowest = innerHeight - height - margin;
  const above = near.top - height;
  menu.style.right = `${Math.max(margin, Math.min(right, innerWidth - width - margin))}px`;
  menu.style.top = `${near.bottom > lowest && above >= margin ? above : Math.min(near.bottom, lowest)}px`;
  items[0].focus();
}
