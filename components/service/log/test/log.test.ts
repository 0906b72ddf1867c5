import { describe, expect, test } from '@jest/globals';
import { CLIENT_A, emptyManifest, runSuites, useDeployment } from '../../../../deployments/test/harness.js';
import { suites } from '../suite/index.js';

const withLog = (properties) => ({
  ...emptyManifest(),
  services: { log: { compatible: 'trustwire,log', ...properties } },
});

runSuites(suites, withLog({}));

describe('with low limits', () => {
  const held = useDeployment(withLog({ 'max-length': 4, 'max-rate': 3, history: 2 }));

  test("a message reaches the server's log under its sender's UUID", async () => {
    const { log } = held.deployment.connect('a');
    await log.warn('éé');
    await expect(log.warn('ééa')).rejects.toThrow('past the limit of 4');
    expect(held.logs.filter(({ event }) => event === 'client.log')).toMatchObject([
      { level: 'warn', client: CLIENT_A, message: 'éé' },
    ]);
  });

  test('a flood is refused, and costs another client nothing', async () => {
    const [flooder, other] = ['a', 'b'].map((client) => held.deployment.connect(client).log);
    const outcomes = await Promise.allSettled(Array.from({ length: 200 }, () => flooder.info('x')));
    expect(outcomes.filter(({ reason }) => reason?.code === 'CONNECTION_BUSY').length).toBeGreaterThan(150);
    for (const message of ['1', '2', '3']) await other.info(message);
    expect((await other.recent()).map(({ message }) => message)).toEqual(['2', '3']);
  });
});
