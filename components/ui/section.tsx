import type { ReactNode } from 'react';
import { Link } from './link';

export function Section({
  title,
  id,
  aside,
  children,
}: {
  title: string;
  id?: string;
  aside?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section id={id} className="mt-8 scroll-mt-4">
      <div className="mb-2.5 flex flex-wrap items-baseline justify-between gap-x-4 gap-y-2 px-0.5">
        <h2 className="font-semibold">{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

export function ArrowLink({
  to,
  back,
  children,
}: {
  to: string;
  back?: boolean;
  children: ReactNode;
}): ReactNode {
  return (
    <Link to={to} className="quiet-link">
      {children}
      <svg
        viewBox="0 0 16 16"
        aria-hidden
        className={`size-3.5 ${back ? '-order-1 ltr:rotate-180' : 'rtl:rotate-180'}`}
      >
        <path
          d="M2.5 8h11M9 3.5 13.5 8 9 12.5"
          fill="none"
          stroke="currentColor"
          strokeWidth="1.4"
          strokeLinecap="round"
        />
      </svg>
    </Link>
  );
}

/** Labelled figures in a row. */
export function Figures({
  stats,
  className,
}: {
  stats: [label: string, value: ReactNode][];
  className: string;
}): ReactNode {
  return (
    <dl className={`grid gap-4 ${className}`}>
      {stats.map(([label, value]) => (
        <div key={label}>
          <dt className="text-muted text-[13px]">{label}</dt>
          <dd className="font-semibold tabular-nums">{value}</dd>
        </div>
      ))}
    </dl>
  );
}
