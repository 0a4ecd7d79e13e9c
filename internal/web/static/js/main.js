// Starts the page, and shows the view that the address names.

import { acceptDrops } from './files/drop.js';
import { showUnfinished } from './files/upload.js';
import { focusContent, searchBox, startHeader } from './header.js';
import { route, setTitle, viewURL } from './router.js';
import { Refusal, hasStatus, reasonOf } from './server/http.js';
import { markView, startSidebar } from './sidebar.js';
import { changed, loadAccount } from './state.js';
import { accessView, locksView, unregisteredView } from './views/admin.js';
import { connectView } from './views/connect.js';
import { folderView, uploadTo } from './views/folder.js';
import { keysView } from './views/keys.js';
import { recentView } from './views/recent.js';
import { reportsView } from './views/reports.js';
import { rewindView } from './views/rewind.js';
import { rolesView } from './views/roles.js';
import { searchView } from './views/search.js';
import { sharedByMeView, sharedWithMeView } from './views/shared.js';
import { trashView } from './views/trash.js';
import { button, emptyState } from './widgets/controls.js';
import { byID, fill, h } from './widgets/dom.js';
import { toast } from './widgets/toast.js';

/** @type {Map<string, import('./router.js').View>} */
const views = new Map(Object.entries({
  folder: folderView, search: searchView, recent: recentView, trash: trashView, connect: connectView, keys: keysView,
  'shared-with-me': sharedWithMeView, 'shared-by-me': sharedByMeView,
  unregistered: unregisteredView, locks: locksView, roles: rolesView, access: accessView, reports: reportsView, rewind: rewindView,
}));

const main = byID('main');
let visit = new AbortController();

/** @param {unknown} error */
function failure(error) {
  const missing = hasStatus(error, 404);
  setTitle(missing ? 'Not found' : 'Problem');
  const view = missing
    ? emptyState('search', 'Nothing is here', 'It may have been moved or deleted, or it is not shared with you.', h('a', { class: 'button', href: viewURL() }, 'Go to your files'))
    : emptyState('alert', 'This cannot be shown', reasonOf(error), button('Try again', () => location.reload()));
  view.prepend(h('h1', { class: 'unseen' }, missing ? 'Not found' : 'Problem'));
  return view;
}

/** @param {URLSearchParams} query */
async function show(query) {
  visit.abort();
  const { signal } = visit = new AbortController();
  const name = query.get('view') ?? (query.get('q') ? 'search' : 'folder');
  const view = views.get(name) ?? (() => Promise.reject(new Refusal('No such view', 404)));
  searchBox.value = query.get('q') ?? '';
  markView(name);
  main.ariaBusy = 'true';
  const content = await view(query, signal).catch((/** @type {unknown} */ error) => !signal.aborted && failure(error));
  if (signal.aborted) return;
  fill(main, content);
  main.ariaBusy = 'false';
  focusContent();
}

// Any command may be refused. This is the one place that says so if the command does not.
addEventListener('unhandledrejection', (event) => {
  toast(reasonOf(event.reason), { bad: true });
  if (event.reason instanceof Refusal) event.preventDefault();
});

try {
  await loadAccount();
  startHeader();
  startSidebar();
  acceptDrops(uploadTo);
  route(show);
  // Colleagues and office programs go on working while the tab is out of sight.
  document.addEventListener('visibilitychange', () => document.hidden || changed());
  addEventListener('online', changed);
  showUnfinished().catch(() => {}); // they expire by themselves
} catch (error) {
  fill(main, failure(error));
  main.ariaBusy = 'false';
}
