import type { Caller } from '../../../../protocols/runtime/protocol.js';
import { type Result, RunState } from '../../../../protocols/service/test-runner/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import type { ServiceConnector } from '../../../config/component.js';
import type { Reference } from '../../../config/kind.js';
import type { Manifest, ServiceNode } from '../../../config/manifest.js';
import { excusesFor } from '../../../testing/excuses.js';
import { describeFailure } from '../../../testing/failure.js';
import { runTestWith } from '../../../testing/run-test.js';
import { isNamedIn } from '../../../testing/service-names.js';
import type { SecureSuite, SecureTestContext } from '../../../testing/suite.js';
import { isSecure, loadSuites } from '../../../testing/suite-module.js';

type Subject = SecureTestContext['subject'];

interface Settings {
  readonly service: Reference<ServiceConnector>;
  readonly modules: readonly string[];
  readonly 'timeout-ms': number;
}

/** The codecs leave out the record of an absent failure. */
export type PartialResult = Partial<Result>;

export interface SecureTest {
  readonly group: string;
  readonly name: string;
  run(): Promise<PartialResult>;
}

const OTHER_CLIENT = 'b6f0a3d4-1c7e-4e52-9a08-73d5c2e91f46';

export function secureSuiteFits(suite: SecureSuite, node: ServiceNode, manifest: Manifest): boolean {
  const service = { name: node.addresses[0].name, protocol: node.component.protocol.name };
  return suite.fits ? suite.fits(node, manifest) : isNamedIn(suite.services, service);
}

function failed(error: unknown): PartialResult {
  const { line, message } = describeFailure(error);
  const info = BigInt.asUintN(64, BigInt(error instanceof TrustwireError ? error.status : 0));
  return { state: RunState.FAILED, failure: { line, info }, message };
}

export async function secureTestsOf(subject: Subject, settings: Settings): Promise<SecureTest[]> {
  const { node, context } = subject;
  const { manifest, platform } = context;
  const identity = node.addresses[0].uuid;
  const service = await context.resolve(settings.service);
  const [caller, other] = [service.connect(), service.connect(OTHER_CLIENT)];
  const limits = { timeout: settings['timeout-ms'], excuse: excusesFor(manifest, node) };

  function run(test: SecureSuite['tests'][string]): Promise<string | undefined> {
    return runTestWith(limits, (control) =>
      test({
        ...control,
        subject,
        identity,
        platform,
        caller,
        client: context.identity,
        scratch: manifest.source.scratch !== undefined,
        otherClient: (): Caller => other,
        connect: (name) => control.skip(`a secure test cannot call ${name}, but can resolve it`),
        resolve<Instance>(property: string): Promise<Instance> {
          const value = (node.config as Record<string, unknown>)[property];
          const reference = node.references.find((candidate) => candidate === value);
          if (!reference) return control.skip(`${node.path} has no "${property}"`);
          return context.resolveAs(identity, reference as Reference<Instance>);
        },
      }),
    );
  }

  // A deployment that is never asked for its tests need not load them.
  const { secureSuites } = await import('../suite/secure-suites.js');
  return [...secureSuites, ...(await loadSuites(settings.modules)).filter(isSecure)]
    .filter((suite) => secureSuiteFits(suite, node, manifest))
    .flatMap(({ group, tests }) =>
      Object.entries(tests).map(([name, test]) => ({
        group,
        name,
        run: async () => ({
          group,
          name,
          ...(await run(test).then(
            (reason) => ({
              state: reason === undefined ? RunState.PASSED : RunState.NOT_RUN,
              message: reason ?? '',
            }),
            failed,
          )),
        }),
      })),
    );
}
