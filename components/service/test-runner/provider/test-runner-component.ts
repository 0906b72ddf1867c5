import { z } from '../../../../external/zod.js';
import {
  type Result,
  type Results,
  RunState,
  testRunnerProtocol,
  type TestSpec,
} from '../../../../protocols/service/test-runner/generated/index.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import type { ListenerContext } from '../../../config/listener-component.js';
import { nodeAt, type ServiceNode } from '../../../config/manifest.js';
import { inputPath, integer, list, reference } from '../../../config/property.js';
import { defineService, SERVICE } from '../../../config/service-component.js';
import { type PartialResult, type SecureTest, secureTestsOf } from './secure-tests.js';

function summary(results: PartialResult[]): Results {
  const count = (wanted: RunState): number => results.filter(({ state }) => state === wanted).length;
  return {
    tests: results.length,
    passed: count(RunState.PASSED),
    failed: count(RunState.FAILED),
    results: results as Result[],
  };
}

export default defineService({
  compatible: 'trustwire,test-runner',
  description: 'Runs secure suites beside one service, in its environment and on its own backend.',
  protocol: testRunnerProtocol,
  schema: z.strictObject({
    service: reference(SERVICE).describe(
      'The service to test. Its `environment` and `restart` count here too.',
    ),
    modules: list(inputPath()).default([]).describe('Modules with secure suites of your own.'),
    'timeout-ms': integer(1, 86_400_000).default(30_000).describe('A test that takes longer fails.'),
  }),
  hostedWith: ({ service }) => service,
  check({ service }, context) {
    const { component, prepared } = context.nodes.get(service.path) as ServiceNode;
    if (component.hostedWith || prepared?.placement)
      context.report(`nothing may share the environment of ${service.path}; name another service`, 'service');
  },
  create(config, given) {
    const context = given as ListenerContext;
    const subject = { node: nodeAt(context.manifest, config.service.path) as ServiceNode, context };
    let loaded: Promise<SecureTest[]> | undefined;
    // Tests work on one backend, so the runs of two clients must not overlap.
    const runs = new KeyedQueue<'run'>();

    async function matching({ name, group }: TestSpec): Promise<SecureTest[]> {
      const tests = await (loaded ??= secureTestsOf(subject, config));
      return tests.filter((test) => ['', test.name].includes(name) && ['', test.group].includes(group));
    }

    async function run(spec: TestSpec): Promise<Results> {
      const results: PartialResult[] = [];
      for (const test of await matching(spec)) results.push(await test.run());
      return summary(results);
    }

    return () => ({
      run: (spec) => runs.run('run', () => run(spec)),
      list: async (spec) =>
        summary(
          (await matching(spec)).map(({ name, group }) => ({
            state: RunState.NOT_RUN,
            name,
            group,
          })),
        ),
    });
  },
});
