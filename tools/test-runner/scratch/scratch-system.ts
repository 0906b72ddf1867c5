import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { Cleanups } from '../../../components/common/cleanups.js';
import type { JsonObject } from '../../../components/common/json.js';
import type { Manifest, ServiceNode } from '../../../components/config/manifest.js';
import { secureSuiteFits } from '../../../components/service/test-runner/provider/secure-tests.js';
import { excusesFor, stackOf } from '../../../components/testing/excuses.js';
import { isSecure } from '../../../components/testing/suite-module.js';
import type { Runtime } from '../../../deployments/runtime/runtime.js';
import type { TestJob } from '../results.js';
import { Selection } from '../selection.js';
import type { Route, Subject, System } from '../system.js';
import { directRoute, routesOf } from './routes.js';
import { resolveSource, ScratchArea } from './scratch-copy.js';

const MAX_ERRORS_KEPT = 5;
/** Clients that no manifest has: two for where it has too few, and the only one that may call a test runner. */
const [SPARE_CLIENT, OTHER_SPARE_CLIENT, RUNNER_CLIENT] = [randomUUID(), randomUUID(), randomUUID()];

function secureGroupsOf(node: ServiceNode, manifest: Manifest, { suites }: Selection): string[] {
  // A partition's environment admits nothing else.
  if (node.component.hostedWith || node.prepared?.placement) return [];
  return suites
    .filter((suite) => isSecure(suite) && secureSuiteFits(suite, node, manifest))
    .map(({ group }) => group);
}

/** `runners` has the UUID of a test-runner service to add for each of some services, by their paths. */
function withTestRunners(
  { source }: Manifest,
  runners: ReadonlyMap<string, string>,
  settings: JsonObject,
): Promise<Manifest> {
  const services = { ...(source.tree.services as JsonObject) };
  for (const [at, uuid] of runners) {
    const node = { compatible: 'trustwire,test-runner', service: `&${at}`, uuid, clients: [RUNNER_CLIENT] };
    services[`test-runner-${uuid}`] = { ...node, ...settings };
  }
  return resolveSource({ ...source, tree: { ...source.tree, services } });
}

function subjectsOf(runtime: Runtime, runners: ReadonlyMap<string, string>): Subject[] {
  const { manifest } = runtime;
  const depth = (node: ServiceNode): number => stackOf(manifest, node).length;
  // A suite may overwrite what its service keeps for another, so callers are tested before those that they call.
  const nodes = manifest.services
    .filter(({ component }) => !component.hostedWith)
    .sort((a, b) => depth(b) - depth(a));
  return nodes.flatMap((node) => {
    const { clients = [...manifest.clients.values(), OTHER_SPARE_CLIENT], environment } = node.settings;
    const isClient = (uuid: string): boolean =>
      !manifest.services.some(({ addresses }) => addresses[0].uuid === uuid);
    const runner = runners.get(node.path);
    const route = directRoute(runtime, environment, RUNNER_CLIENT);
    return node.addresses
      .filter(({ protobufAliasOf }) => !protobufAliasOf)
      .map(({ name, uuid }, index) => ({
        name,
        uuid,
        protocol: node.component.protocol.name,
        excuse: excusesFor(manifest, node),
        runner: runner && index === 0 ? { uuid: runner, route } : undefined,
        otherThan({ client }: Route): Route | undefined {
          const other = clients.find((candidate) => candidate !== client && isClient(candidate));
          return other === undefined ? undefined : directRoute(runtime, 'direct', other);
        },
      }));
  });
}

/** Starts a copy of a deployment in `folder`, with a test runner beside each service that has secure suites. */
export async function scratchSystem(job: TestJob, file: string, folder: string): Promise<System> {
  const cleanups = new Cleanups();
  const errors: string[] = [];
  const area = new ScratchArea(
    { folder, base: path.resolve(path.dirname(file)) },
    (record) => {
      if (record.level === 'error' && errors.length < MAX_ERRORS_KEPT) errors.push(JSON.stringify(record));
    },
    cleanups,
  );
  const manifest = await area.copy(file);
  const selection = await Selection.load(job, manifest);
  const groups = manifest.services.map((node) => secureGroupsOf(node, manifest, selection));
  const runners = new Map(
    manifest.services
      .filter((_node, index) => groups[index].some((group) => selection.isWanted(group)))
      .map(({ path: at }) => [at, randomUUID()]),
  );
  const modules = selection.own.some(isSecure) ? [...selection.modules] : [];
  // What a component or a test writes without naming a folder lands in the scratch one too.
  process.chdir(folder);
  const runtime = await area.start(
    await withTestRunners(manifest, runners, { modules, 'timeout-ms': job.timeout }),
  );
  return {
    scratch: true,
    selection,
    routes: await routesOf(runtime, area.credentials, SPARE_CLIENT),
    subjects: subjectsOf(runtime, runners),
    notes: area.notes,
    secureGroups: groups.flat(),
    takeErrors: () => errors.splice(0),
    stop: () => cleanups.run(),
  };
}
