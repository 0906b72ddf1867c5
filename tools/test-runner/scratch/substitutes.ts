// Paths lead into the scratch folder by themselves. These are the nodes that reach real state in other ways.
import { builtInComponents } from '../../../deployments/registry/index.js';
import type { Draft } from './draft.js';

/** Any other listener may hold a port, or take callers that the runner cannot be. */
const USABLE_LISTENER = 'trustwire,unix-socket';

function replaceDatabases(draft: Draft): void {
  for (const node of draft.nodesOf('trustwire,postgres-store')) {
    const path = `.database-${encodeURIComponent(node.path)}`;
    draft.replace(node, { compatible: 'trustwire,directory-store', path });
    draft.note(node, 'a directory store stands in for the database, which is not tested');
  }
}

/** A scratch crypto service starts with no keys, unless the manifest has it import one. */
function replaceHeldKeys(draft: Draft): void {
  for (const node of draft.nodesOf<Record<string, unknown>>('trustwire,encrypted-block-store')) {
    if (node.config['root-key-id'] === undefined || node.config['root-key']) continue;
    delete draft.written(node.path)['root-key-id'];
    draft.note(
      node,
      'the built-in device key stands in for a root key that only the real crypto service holds',
    );
  }
}

function dropListeners(draft: Draft): void {
  for (const node of draft.real.listeners) {
    const { compatible } = node.component;
    if (compatible === USABLE_LISTENER) continue;
    delete draft.written('/listeners')[node.name];
    draft.note(
      node,
      `skipped, as the runner has no client or credentials for a ${compatible}, whose address is the real deployment's`,
    );
  }
}

function warnOfOwnComponents(draft: Draft): void {
  for (const node of draft.real.nodes.values()) {
    if (!Object.hasOwn(builtInComponents, node.component.compatible))
      draft.note(
        node,
        'this component is yours; only what it declares with property.path() is kept from real state',
      );
  }
}

export function substitute(draft: Draft): void {
  replaceDatabases(draft);
  replaceHeldKeys(draft);
  dropListeners(draft);
  warnOfOwnComponents(draft);
}
