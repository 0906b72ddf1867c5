import { messageOf } from '../common/error.js';
import type { Json } from '../common/json.js';
import type { ManifestNode } from './component.js';
import { hostingGroups } from './hosting.js';
import { isServiceNode, type Manifest, nodeAt, PLATFORM_PATH, reachOf } from './manifest.js';
import { Problems } from './problems.js';
import { checkTestOnly } from './test-settings.js';

const MAX_CHAIN_LENGTH = 64;

/** What checking found that is no fault. */
export interface Findings {
  readonly notes: string[];
  /** Properties to add to the resolved tree, by node path. */
  readonly shown: Map<string, Record<string, Json>>;
}

function checkCycles(manifest: Manifest, problems: Problems): void {
  const done = new Set<string>();
  const visit = (path: string, chain: string[]): void => {
    if (chain.includes(path)) {
      const circle = [...chain.slice(chain.indexOf(path)), path].join(' -> ');
      problems.add(path, `these references are circular: ${circle}; remove one of them`);
    } else if (chain.length > MAX_CHAIN_LENGTH) {
      problems.add(chain[0], `references are chained more than ${MAX_CHAIN_LENGTH} deep`);
    } else if (!done.has(path)) {
      for (const reference of nodeAt(manifest, path).references) visit(reference.path, [...chain, path]);
      done.add(path);
    }
  };
  for (const path of manifest.nodes.keys()) visit(path, []);
}

function checkIdentities(manifest: Manifest, problems: Problems): void {
  const holders = new Map<string, string>();
  const claim = (what: string, path: string, remedy: string): void => {
    const holder = holders.get(what);
    if (holder) problems.add(path, `${what} already belongs to ${holder}; ${remedy}`);
    else holders.set(what, path);
  };
  for (const { path, addresses } of manifest.services) {
    claim(`the UUID ${addresses[0].uuid}`, path, 'give this service a "uuid" of its own');
    if (holders.get(`the UUID ${addresses[0].uuid}`) !== path) continue;
    claim(`the name ${addresses[0].name.toLowerCase()}`, path, 'rename this node');
    for (const { uuid } of addresses.slice(1)) claim(`the UUID ${uuid}`, path, 'change the other one');
  }
  const ofServices = new Map(holders);
  for (const [name, uuid] of manifest.clients) {
    claim(
      `the UUID ${uuid}`,
      `/clients/${name}`,
      'a client needs its own, or it could read the data of the other',
    );
  }
  for (const { path, config } of manifest.listeners) {
    const service = ofServices.get(`the UUID ${(config as { client?: string }).client}`);
    if (service)
      problems.add(`${path}/client`, `this is the UUID of the service ${service}; name a client instead`);
  }
}

/** Each environment makes its own instance of a device, and two instances would corrupt each other. */
function checkSharing(manifest: Manifest, problems: Problems): void {
  const users = new Map<ManifestNode, { user: ManifestNode; place: unknown }>();
  const use = (user: ManifestNode, place: unknown): void => {
    for (const device of [...reachOf(manifest, user)].filter((node) => !isServiceNode(node))) {
      const first = users.get(device);
      if (!first) users.set(device, { user, place });
      else if (first.place !== place) {
        const remedy = 'put it behind one service, or run both in-process';
        problems.add(
          device.path,
          `this device is shared by ${first.user.path} and ${user.path}, which run in different environments; ${remedy}`,
        );
      }
    }
  };
  for (const group of hostingGroups(manifest)) {
    for (const service of group.services) use(service, group.environment === 'in-process' || group);
  }
  for (const listener of manifest.listeners) use(listener, true);
  if (manifest.nodes.get(PLATFORM_PATH)?.references.length)
    problems.add(PLATFORM_PATH, 'a platform cannot refer to other nodes');
}

/** The checks that span nodes, then each component's own. */
export async function checkManifest(manifest: Manifest): Promise<Findings> {
  const problems = new Problems(manifest.source.file);
  checkCycles(manifest, problems);
  problems.throwIfAny();
  checkIdentities(manifest, problems);
  checkSharing(manifest, problems);
  checkTestOnly(manifest, problems);

  const findings: Findings = { notes: [], shown: new Map() };
  for (const node of manifest.nodes.values()) {
    const place = (at?: string): string => (at ? `${node.path}/${at.replace(/^\//, '')}` : node.path);
    try {
      await node.component.check?.(node.config, {
        node,
        nodes: manifest.nodes,
        report: (problem, at) => problems.add(place(at), problem),
        note: (text, at) => findings.notes.push(`${place(at)}: ${text.replace(/\.$/, '')}.`),
        show: (property, value) =>
          findings.shown.set(node.path, { ...findings.shown.get(node.path), [property]: value }),
      });
    } catch (error) {
      problems.add(node.path, messageOf(error));
    }
  }
  problems.throwIfAny();
  return findings;
}
