import { ApiError, OperatorError } from '@/lib/base/core/errors';
import { loadConfig } from '@/lib/data/config/load';
import { pageWith, type StatusPage } from '@/lib/data/config/pages';

/** The page that `--page` names. Finding it needs the whole config, so without the flag the config is not read. */
export function pageOption(file: string, id: string | undefined): StatusPage | undefined {
  try {
    return id === undefined ? undefined : pageWith(loadConfig(file), id);
  } catch (error) {
    throw error instanceof ApiError ? new OperatorError(error.message, 2) : error;
  }
}
