// Paths lead into the scratch folder by themselves. These are the nodes that reach real state in other ways.
import type { JsonObject } from '../../../components/common/json.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import type { Draft } from './draft.js';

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

/** The suites call as fast as they can. */
function liftRateLimits(draft: Draft): void {
  for (const [name, client] of Object.entries((draft.tree.clients ?? {}) as Record<string, JsonObject>)) {
    if (client['rate-limit'] === undefined) continue;
    delete client['rate-limit'];
    draft.note({ path: `/clients/${name}` }, 'its rate limit is lifted');
  }
}

function warnOfOwnComponents(draft: Draft): void {
  for (const node of draft.real.nodes.values()) {
    if (!Object.hasOwn(server.builtInComponents, node.component.compatible))
      draft.note(
        node,
        'this component is yours; only what it declares with property.path() is kept from real state',
      );
  }
}

export function substitute(draft: Draft): void {
  replaceDatabases(draft);
  replaceHeldKeys(draft);
  liftRateLimits(draft);
  warnOfOwnComponents(draft);
}
