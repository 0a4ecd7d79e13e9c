// A file's attachments: links made for one page or ticket each.

import { count, quoted, when } from '../format.js';
import * as api from '../server/api.js';
import { person } from '../state.js';
import { button, copyField, expiryField, field, iconButton, line, live } from '../widgets/controls.js';
import { ask, confirmed, tell } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';

/** @param {api.Entry} file @param {(all: api.Attachment[]) => void} loaded */
export async function attachments(file, loaded) {
  let redraw = async () => {};
  const list = await live(async (again) => {
    redraw = again;
    const all = await api.attachments(file.path);
    loaded(all);
    if (all.length === 0) return [h('small', {}, 'None yet. An attachment is a link for one page or ticket. It counts downloads and can be revoked.')];
    return [h('ul', { class: 'lines' }, all.map((a) => line(a.node,
      [`${count(a.downloads, 'download')} · ${person(a.by, a.by_full_name)}, `, when(a.created),
        ...(a.expires ? [Date.parse(a.expires) < Date.now() ? ' · ended ' : ' · ends ', when(a.expires)] : [])],
      iconButton('link', `Link for ${a.node}`, () => showSnippets(a)),
      iconButton('trash', `Revoke the link for ${a.node}`, async () => {
        if (!await confirmed(`Revoke the link for ${quoted(a.node)}?`, 'It stops working for good.', 'Revoke')) return;
        await api.detach(a.id);
        await again();
      }))))];
  });
  const element = h('section', { class: 'stack tight' },
    h('div', { class: 'spread' }, h('h3', {}, 'Attachments'),
      file.can.includes('file.attach') && button('Attach', () => attach(file, redraw), { icon: 'clip', class: 'small' })),
    list);
  return { element, redraw };
}

/** @param {api.Entry} file @param {() => Promise<void>} redraw */
async function attach(file, redraw) {
  const node = h('input', { name: 'node', required: true, autocomplete: 'off', placeholder: 'wiki/Budget or TICKET-42' });
  const expiry = expiryField();
  /** @type {api.Attachment | undefined} */
  let made;
  await ask({
    title: `Attach ${quoted(file.name)}`,
    body: [field('To which page or ticket?', node, 'Any name that reminds you where the link is.'), expiry.element],
    answers: ['Make the link'],
    act: async () => {
      made = await api.attach(file.path, node.value.trim(), expiry.value());
      await redraw();
    },
  });
  if (made) await showSnippets(made);
}

/** @param {api.Attachment} attachment */
function showSnippets({ node, url, name }) {
  /** @param {string} text */
  const html = (text) => text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
  return tell(`Paste this into ${quoted(node)}`,
    copyField('Address', url),
    copyField('HTML', `<a href="${html(url)}">${html(name)}</a>`),
    copyField('Markdown', `[${name.replace(/[\\[\]<>*_`&]/g, '\\$&')}](${url.replaceAll('(', '%28').replaceAll(')', '%29')})`));
}
