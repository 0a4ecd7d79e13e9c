// The pages of a link's visitor. All but the upload page work without a script.

import { moment } from '../format.js';
import { takeFiles } from './upload.js';

for (const time of document.querySelectorAll('time')) {
  time.textContent = time.hasAttribute('data-exact') ? moment(time.dateTime) : new Date(time.dateTime).toLocaleDateString(undefined, { dateStyle: 'medium' });
}

const zone = document.getElementById('drop');
if (zone) takeFiles(zone, zone.dataset.to ?? '');
