// The shapes of the API's answers, as far as the board reads them.

type Row = Record<string, unknown>;
type Change = { type: string } & Row;
type Me = { name: string; role: "viewer" | "planner" | "chain_planner" | "administrator"; plants: string[] };
type Lease = { plant: string; holder: string | null; expires: string | null };

/** Another plant's campaign has no routing. */
interface Campaign {
  campaign: string;
  plant: string;
  product: string;
  quantity: number;
  start_hour: number;
  end_hour: number;
  routing?: string;
  batches?: number;
  fixed?: boolean;
  batch_size?: number;
  hold?: number;
  release?: number;
  setup?: number;
  cleanup?: number;
  changeovers?: [facility: string, before: number, after: number][];
  pauses?: [start: number, end: number][];
}
interface Routing {
  routing: string;
  plant: string;
  process: string;
  facilities: string[];
  batch_size: number;
  cycle_time: number;
  flow_time: number;
  first_cycles: number[];
  min_batches: number;
  max_batches: number;
  min_batch_size: number | null;
  unit_time: number;
  can_pause: boolean;
  stays: boolean;
  frozen: number;
}
type Span = [start: number, end: number];
type Stop = [start: number, end: number, overtimeCost: number, pauses: boolean];
type Facility = { facility: string; plant: string; stops: Stop[]; closed?: number; utilisation?: number };
interface Demand {
  demand: string;
  product: string;
  quantity: number;
  due: number;
  late: number;
  unmet: number;
  hours_late: number;
  site?: string;
  customer?: string;
  priority?: number;
  complete?: boolean;
  min_life?: number;
}
type Supplied = { product: string; quantity: number; arrival_hour: number; fixed: boolean; plants: string[] };
interface Shipment extends Supplied {
  shipment: string;
  lane: string;
  from: string;
  to: string;
  departure_hour: number;
  received: number;
  trips: number;
}
type PurchaseOrder = Supplied & { purchase: string; supplier: string; site: string; order_by_hour: number | null };
interface Sources {
  lanes: { lane: string; product: string; from: string; to: string; plants: string[] }[];
  offers: { supplier: string; product: string; site: string; plants: string[] }[];
}
interface Conflict {
  rule: string;
  message: string;
  plants: string[];
  campaigns: string[];
  product: string;
  demand: string;
  site: string;
  shipment: string;
  purchase: string;
  hour: number | null;
}
interface PlanData {
  revision: number;
  cost: number;
  origin: number;
  timezone: string;
  horizon: number;
  frozen: number;
  plants: { plant: string; own: boolean }[];
  products: string[];
  units: Record<string, string>;
  descriptions: Record<string, string>;
  sites?: Record<string, string[]>;
  ships: boolean;
  orders: boolean;
  closed: Span[][];
  facilities: Facility[];
  routings: Routing[];
  campaigns: Campaign[];
  demands: Demand[];
  conflicts: Conflict[];
  warnings: Conflict[];
}

type Hit = { campaign: string; plant: string; product: string; quantity: number; delay_hours: number | null };
type Slip = { demand: string; delay_hours: number; unmet_quantity: number };
interface Ripple {
  plants: string[];
  campaigns: Hit[];
  demands: Slip[];
  starved_shipments?: (Omit<Hit, "campaign"> & { shipment: string; site: string })[];
  overfull?: { store: string; product: string; site: string; hour: number; until: number; plants: string[] }[];
  paused?: { campaign: string; plant: string; delay_hours: number }[];
  cost_change: number;
  projected_cost_change: number;
  conflicts_left: number;
}
type Booking = {
  campaign: string;
  routing: string;
  start_hour: number;
  batches: number;
  batch_size?: number;
  hold?: number;
};
type SupplyRow = { shipment: string; purchase: string; hour: number; quantity: number };
type Edit = { table: string; old?: Partial<Booking & SupplyRow>; new?: Partial<Booking & SupplyRow> };
type Outcome = {
  revision: number;
  plants: string[];
  cost: number;
  edits: Edit[];
  ripple: Ripple;
  affected?: { kind: "campaign" | "shipment" | "purchase"; campaign: string; plant: string; effect: string }[];
};
type Proposal = Outcome & { proposal: number; author: string; purpose: string; summary?: string; replaces?: number[] };
type Step = { revision: number; summary: string; published: boolean };
type Steps = { undo: Step | null; redo: Step | null };
type Review = { revision: number; cost: number; conflicts_left: number; clashes: { message: string }[] };

type Selected = { kind: "campaign" | "demand"; name: string };
type Peg = {
  kind: string;
  name: string;
  product: string;
  quantity: number;
  shipments?: string[];
  purchase?: string;
};
interface Chain {
  campaigns: string[];
  demands: string[];
  sources: Peg[];
  uses: Peg[];
  reasons: string[];
  batches: { number: string; end: number; state: string }[];
}

interface TrailEntry {
  revision: number;
  time: string;
  user: string;
  reason: string;
  type: string;
  plants: string[];
  summary: string;
  cost: number | null;
  undoes: number | null;
  details: string[];
  more: number;
}
type Progress = { phase: string; seconds: number; evaluations: number; best_cost: number | null; share_done: number };
interface Optimization {
  optimization: number;
  status: string;
  user: string;
  options: { method?: string };
  progress: Progress | null;
  quality: string[];
  found_cost: number | null;
  error: string;
  review?: (Review & { present_cost: number }) | null;
}

/** A view fills its root, and stops listening when the signal fires. */
type View = (root: HTMLElement, signal: AbortSignal) => void;
type LoadingView = (root: HTMLElement, signal: AbortSignal) => Promise<void>;

/** Columns at their default are left out. */
interface MasterData {
  routings: (Row & { routing: string; process: string; facilities: string[]; as_run_of?: string })[];
  facilities: { facility: string; plant: string; matrix?: string }[];
  changeovers: { matrix: string; from: string; to: string; time?: number; cost?: number; forbidden?: boolean }[];
  families: { process: string; matrix: string; family: string }[];
}
