import type { startWebThread } from '@/lib/threads/main/web-thread';
import { sighup } from './hang-ups';
import type { CommonOptions } from './options';
import { runService, stopSignal } from './run-service';

export async function serve(
  { config, logLevel, fallbackConfig = false }: CommonOptions & { fallbackConfig?: boolean },
  connect?: typeof startWebThread,
): Promise<void> {
  const stopped = stopSignal();
  const { web } = await runService({ configFile: config, logLevel, fallbackConfig }, connect);
  sighup.answerWith(() => void web.reload());
  await stopped;
  await web.stop();
}
