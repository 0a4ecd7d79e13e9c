// What someone may do with a file or in a folder, with the server's reasons.

import * as api from '../server/api.js';
import { sentence } from '../server/http.js';
import { h, icon } from '../widgets/dom.js';

const onFiles = {
  'file.read': 'Read it',
  'file.write': 'Change its content',
  'file.rename': 'Rename it',
  'file.move': 'Move it',
  'file.copy': 'Copy it',
  'file.delete': 'Delete it',
  'file.share': 'Change how it is shared',
  'share.invite': 'Share it with a person',
  'share.link': 'Make a link for outsiders',
  'file.attach': 'Attach it',
  'file.properties': 'Change its title and description',
  'file.label': 'Change its labels',
  'file.chown': 'Change its owner',
  'file.unzip': 'Unzip it',
  'version.read': 'Read its versions',
  'version.remove': 'Delete its versions',
  'trash.restore': 'Restore it from the trash',
  'trash.empty': 'Delete it for good',
};

const onFolders = {
  'folder.read': 'List it',
  'file.add': 'Add files to it',
  'folder.add': 'Add folders to it',
  'folder.write': 'Change its entries',
  'folder.rename': 'Rename it',
  'folder.move': 'Move it',
  'folder.copy': 'Copy it',
  'folder.delete': 'Delete it when empty',
  'folder.delete-tree': 'Delete it with all it holds',
};

/** @param {{path: string, folder: boolean}} place @param {string} [user] another than the one logged in */
export async function verdicts({ path, folder }, user) {
  const configured = folder ? [] : (await api.permissions()).filter(({ name }) => !(name in onFiles || name in onFolders));
  return answers([...Object.entries(folder ? onFolders : onFiles), ...configured.map(({ name }) => [name, name])], path, user);
}

/** @param {string} path where nothing is yet @param {string} user */
export const verdictsOnMaking = (path, user) => answers([['file.add', 'Make a file there'], ['folder.add', 'Make a folder there']], path, user);

/** @param {string[][]} questions each a permission and its label @param {string} path @param {string} [user] */
async function answers(questions, path, user) {
  /** @param {string[]} question */
  const answer = async ([permission, label]) => {
    const { allowed, reason } = await api.explain(path, permission, user);
    return h('li', { class: 'line verdict', 'data-permission': permission },
      allowed ? icon('check', 'good') : icon('close', 'bad'),
      h('div', {}, h('div', { title: permission }, h('span', { class: 'unseen' }, allowed ? 'Allowed: ' : 'Not allowed: '), label),
        h('small', {}, sentence(reason))));
  };
  // The first goes alone, so that an unknown user is one refusal and not many.
  return h('ul', { class: 'lines' }, await answer(questions[0]), await Promise.all(questions.slice(1).map(answer)));
}
