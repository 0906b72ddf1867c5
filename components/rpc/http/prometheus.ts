// The Prometheus text format, version 0.0.4.
import { LATENCY_BOUNDS, type Latencies } from '../traffic/call-metrics.js';
import { type ConnectionCounts, isUp, type Traffic } from '../traffic/traffic.js';

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [labels: Labels, value: number, suffix?: string];

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

function family(name: string, type: string, help: string, samples: readonly Sample[]): string {
  const lines = samples.map(([labels, value, suffix = '']) => {
    const pairs = Object.entries(labels).map(
      ([label, text]) => `${label}="${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
    );
    return `${name}${suffix}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function histogram(labels: Labels, { counts, seconds, total }: Latencies): Sample[] {
  let below = 0;
  const buckets = LATENCY_BOUNDS.map((bound, index): Sample => {
    below += counts[index];
    return [{ ...labels, le: bound === Infinity ? '+Inf' : String(bound) }, below, '_bucket'];
  });
  return [...buckets, [labels, seconds, '_sum'], [labels, total, '_count']];
}

function callFamilies({ calls }: Traffic): string[] {
  const operations = [...calls].flatMap(([service, metrics]) =>
    [...metrics.operations].map(([operation, latencies]) => ({ labels: { service, operation }, latencies })),
  );
  const totals = operations.map(({ labels, latencies }): Sample => [labels, latencies.total]);
  const durations = operations.flatMap(({ labels, latencies }) => histogram(labels, latencies));
  const failures = [...calls].flatMap(([service, metrics]) =>
    [...metrics.failures].map(([status, count]): Sample => [{ service, status }, count]),
  );
  return [
    family('trustwire_calls_total', 'counter', 'Calls that have ended.', totals),
    family('trustwire_call_failures_total', 'counter', 'Calls that failed or were refused.', failures),
    family('trustwire_call_duration_seconds', 'histogram', 'Time from dispatch to answer.', durations),
  ];
}

function connectionFamilies({ connections }: Traffic): string[] {
  const of = (count: keyof ConnectionCounts): Sample[] =>
    [...connections].map(([listener, counts]) => [{ listener }, counts[count]]);
  return [
    family('trustwire_connections', 'gauge', 'Open connections.', of('open')),
    family('trustwire_connections_total', 'counter', 'Connections taken.', of('accepted')),
    family(
      'trustwire_connections_refused_total',
      'counter',
      'Past the limit, or not authenticated.',
      of('refused'),
    ),
    family('trustwire_connections_timed_out_total', 'counter', 'Closed as slow or idle.', of('timedOut')),
  ];
}

function serviceFamilies(traffic: Traffic): string[] {
  const services = traffic.health();
  const up = services.map((service): Sample => [{ service: service.name }, Number(isUp(service))]);
  const restarts = services.map(({ name, restarts }): Sample => [{ service: name }, restarts]);
  return [
    family('trustwire_service_up', 'gauge', 'Whether the service is running.', up),
    family('trustwire_service_restarts_total', 'counter', 'Restarts after a panic, crash or hang.', restarts),
  ];
}

function processFamilies(): string[] {
  const { user, system } = process.cpuUsage();
  return [
    family('process_cpu_seconds_total', 'counter', 'CPU time of the main process.', [
      [{}, (user + system) / 1e6],
    ]),
    family('process_resident_memory_bytes', 'gauge', 'Its resident memory.', [
      [{}, process.memoryUsage.rss()],
    ]),
    family('process_start_time_seconds', 'gauge', 'When it started.', [[{}, performance.timeOrigin / 1000]]),
  ];
}

export function prometheusText(traffic: Traffic): string {
  return [callFamilies, connectionFamilies, serviceFamilies, processFamilies]
    .flatMap((families) => families(traffic))
    .join('');
}
