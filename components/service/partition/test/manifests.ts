import { emptyManifest } from '../../../../deployments/test/harness.js';

export function service(name, sid, attributes = {}) {
  return { name, sid, connection_based: false, non_secure_clients: true, ...attributes };
}

export function ffm(name, services, attributes = {}) {
  const base = { psa_framework_version: 1.1, type: 'APPLICATION-ROT', priority: 'NORMAL', model: 'SFN' };
  return { ...base, name, services, ...attributes };
}

/** `partitions` maps node names to [FF-M manifest, code, node properties]. It gives `[manifest, files]`. */
export function deploymentOf(partitions, root = {}) {
  const manifest = { ...emptyManifest(), ...root, services: { ...root.services } };
  const files = {};
  for (const [name, [description, code = 'export default {}', node]] of Object.entries(partitions)) {
    files[`${name}.json`] = description;
    files[`${name}.ts`] = code;
    const paths = { manifest: `${name}.json`, module: `${name}.ts` };
    manifest.services[name] = { compatible: 'trustwire,partition', ...paths, ...node };
  }
  return [manifest, files];
}

/** A partition whose one service runs the JavaScript that a test sends, and answers with its result or error code. */
export function scripted(name, sid, attributes = {}, node = {}) {
  const code = `
    import * as fs from 'node:fs';
    import { definePartition } from 'trustwire/extend';
    const state = { seen: [] };
    export default definePartition({
      services: {
        async ${name}_RUN(message, psa) {
          const script = new Function('scope', 'with (scope) return (async () => ' + message.read(0) + ')()');
          const result = await script({ psa, message, state, fs, require }).catch((error) => error.code);
          message.write(0, JSON.stringify(result ?? null));
        },
      },
    });`;
  return [ffm(name, [service(`${name}_RUN`, sid)], attributes), code, node];
}

export async function runIn({ partitions }, name, script) {
  const { outputs } = await partitions.call(`${name}_RUN`, { inputs: [script], outputSizes: [10_000] });
  return JSON.parse(Buffer.from(outputs[0]).toString());
}
