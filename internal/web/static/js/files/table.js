// A table of files that opens, previews and inspects them.

import { closePanel, followInPanel, openPanel, syncPanel } from '../panel/panel.js';
import { folderURL, go } from '../router.js';
import { onUpdated } from '../state.js';
import { listing } from '../widgets/listing.js';
import { totals } from './columns.js';
import { commandsFor } from './commands.js';
import { makeDraggable } from './drop.js';
import { lastNamed } from './operations.js';
import { canPreview, preview } from './preview.js';
import { tileOf, tilesButton, tilesChosen } from './tiles.js';

/** @import { Entry } from '../server/api.js' */
/** @import { Column, Grid } from '../widgets/grid.js' */
/** @import { ListingOptions } from '../widgets/listing.js' */

/** All file tables share it, so the order lasts from one folder to the next. */
const order = { by: 'name', descending: false };

/** @param {ListingOptions<Entry> & {label: string, columns: Column<Entry>[], order?: typeof order}} options @param {AbortSignal} signal */
export async function fileTable(options, signal) {
  /** @type {Grid<Entry> | undefined} */
  let grid;
  const table = await listing({
    order,
    ...options,
    tools: [tilesButton((tiles) => grid?.showTiles(tiles)), ...options.tools ?? []],
    tile: tileOf,
    key: (entry) => entry.path,
    commands: commandsFor,
    summary: totals,
    moved: followInPanel,
    open: (entry) => {
      if (entry.folder) return go(folderURL(entry.path));
      return canPreview(entry) ? preview(entry, grid?.items ?? [entry]) : openPanel(entry, 'details', { focus: true });
    },
    inspect: (entry, column) => {
      if (entry.folder && column !== 'keyboard' && column !== 'audience') return go(folderURL(entry.path));
      return openPanel(entry, column === 'audience' ? 'sharing' : '', { focus: column === 'keyboard' });
    },
    decorate: (row, entry) => {
      if (entry.folder) row.dataset.folder = entry.path;
      makeDraggable(row, () => grid?.targets(entry) ?? [entry]);
    },
    loaded: (entries) => {
      if (lastNamed.path) grid?.reveal(lastNamed.path);
      lastNamed.path = '';
      syncPanel(entries);
      options.loaded?.(entries);
    },
  }, signal);
  grid = table.grid;
  grid.showTiles(tilesChosen());
  onUpdated((fresh) => table.grid.setItems(table.grid.items.map((entry) => (entry.path === fresh.path ? fresh : entry))), signal);
  signal.addEventListener('abort', closePanel);
  return table;
}
